import type { ApiView, Exposure } from '../view.ts';
import { linkTo, type Query, read } from './api.ts';
import { type Child, fill, h } from './dom.ts';
import { counted, few } from './format.ts';
import { badge, empty, pagedList, type Part, table } from './parts.ts';

const MAX_EXPOSURES = 10;

function facts(term: string, lines: string[], otherwise: string): Child {
  const values =
    lines.length > 0 ? lines.map((line) => h('dd', {}, line)) : h('dd', { class: 'muted' }, otherwise);
  return h('div', {}, h('dt', {}, term), values);
}

function exposureRow({ rules, auth, limits, deprecation }: Exposure): Child {
  return h(
    'dl',
    { class: 'facts' },
    facts('Served by', few(rules, 4), ''),
    facts('Auth', auth, 'None: open to anyone'),
    facts('Limits', limits, 'None'),
    facts('Deprecation', deprecation, 'None announced'),
  );
}

function apiCard(api: ApiView, whole: boolean): Child {
  const exposures = whole ? api.exposures : api.exposures.slice(0, MAX_EXPOSURES);
  const more = api.exposures.length - exposures.length;
  return h(
    'article',
    { class: 'card panel' },
    h(
      'div',
      { class: 'line' },
      h(
        'h3',
        { class: 'name' },
        whole ? api.title : h('a', { href: linkTo('apis', { api: api.id }) }, api.title),
      ),
      api.version && badge(`Version ${api.version}`),
      api.deprecated && badge('Deprecated', 'degraded'),
      api.shadow && badge('Not enforced', 'info'),
      h('span', { class: 'aside' }, counted(api.operations, 'operation')),
    ),
    api.description && h('p', { class: whole ? 'prose' : 'prose clipped' }, api.description),
    exposures.map(exposureRow),
    more > 0 && h('p', { class: 'muted' }, `Open it to see ${more} more.`),
  );
}

function oneApi(api: string): Part[] {
  const card = h('div');
  const head: Part = {
    element: h(
      'section',
      {},
      h('div', { class: 'heading' }, h('a', { href: linkTo('apis') }, '← All APIs')),
      card,
    ),
    async refresh() {
      const [found] = (await read('apis', { api })).items;
      fill(
        card,
        found
          ? apiCard(found, true)
          : empty('No such API', 'Its document is no longer in force on any route.'),
      );
    },
  };
  const operations = pagedList({
    title: 'Operations',
    filter: 'Filter by method, path or summary',
    async load(query) {
      const page = await read('operations', { ...query, api });
      const rows = page.items.map(({ method, path, summary, deprecated }) => [
        badge(method, method === 'GET' ? 'ok' : method === 'DELETE' ? 'failing' : 'info'),
        h('div', { class: 'line' }, h('code', {}, path), deprecated && badge('Deprecated', 'degraded')),
        summary,
      ]);
      return [page, table(['Method', 'Path', 'Summary'], rows)];
    },
  });
  return [head, operations];
}

export function apis({ api }: Query): Part[] {
  if (api) return oneApi(api);
  return [
    pagedList({
      title: 'APIs',
      note: 'From the OpenAPI documents in force',
      filter: 'Filter by title or description',
      nothing: empty(
        'No APIs',
        'Give a ValidationPolicy an openAPI document, and the API appears here with its auth and limits.',
      ),
      async load(query) {
        const page = await read('apis', query);
        return [page, page.items.map((each) => apiCard(each, false))];
      },
    }),
  ];
}
