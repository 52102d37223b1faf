import { linkTo, type Query, read } from './api.ts';
import { h } from './dom.ts';
import { amount, bytes, duration, splitKey, whole } from './format.ts';
import { badge, empty, health, pagedList, type Part, routeLink, table } from './parts.ts';
import { plots } from './plots.ts';

export function traffic({ gateway = '', route = '' }: Query): Part[] {
  const heading = h(
    'div',
    { class: 'heading' },
    h('h2', {}, route ? splitKey(route).join(' ') : 'All routes'),
    route && h('p', {}, h('a', { href: linkTo('traffic', gateway ? { gateway } : {}) }, 'Show all routes')),
  );
  const routes = pagedList({
    title: 'Busiest routes',
    note: 'Over the last minute',
    filter: 'Filter routes',
    nothing: empty('No routes', 'Attach a route to a Gateway, and its traffic appears here.'),
    async load(query) {
      const { routes: page } = await read('map', { ...query, gateway, sort: 'rate' });
      const rows = page.items.map(({ id, gateway: parent, health: state, figures }) => [
        h(
          'div',
          { class: 'line' },
          health(state),
          routeLink(id, parent),
          h('span', { class: 'kind' }, splitKey(id)[0]),
        ),
        parent,
        amount(figures.rate, '/s'),
        amount(figures.errorPercent, '%'),
        duration(figures.p95Ms),
      ]);
      return [page, table(['Route', 'Gateway', 'Requests', 'Errors', 'p95'], rows, 2)];
    },
  });
  return [{ element: heading }, plots({ gateway, route }), routes];
}

export function consumers(): Part[] {
  const columns = [
    'Consumer',
    'Tier',
    'Last minute',
    'Requests',
    'Rate limited',
    'Other 4xx',
    '5xx',
    'Body bytes',
  ];
  return [
    pagedList({
      title: 'Consumers',
      note: 'Counts are since each running proxy started',
      filter: 'Filter by name or tier',
      nothing: empty(
        'No Consumers',
        'A Consumer is a client with an API key, a password or a signing key. Its usage appears here.',
      ),
      async load(query) {
        const page = await read('consumers', query);
        const rows = page.items.map(({ id, tier, usage }) => [
          h('span', { class: 'name' }, id),
          tier && badge(tier),
          amount(usage?.rate, '/s'),
          ...[usage?.requests, usage?.limited, usage?.refused, usage?.failed].map(whole),
          bytes(usage?.bytes),
        ]);
        return [page, table(columns, rows, 2)];
      },
    }),
  ];
}
