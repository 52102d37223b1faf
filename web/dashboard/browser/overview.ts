import type { BackendNode, GatewayNode, PolicyLink, Problem, RouteNode } from '../view.ts';
import { type Query, read } from './api.ts';
import { type Child, h } from './dom.ts';
import { amount, counted, duration, few, splitKey } from './format.ts';
import { badge, empty, health, pagedList, type Part, routeLink } from './parts.ts';
import { plots } from './plots.ts';

function problemRow({ object, reason, message, place }: Problem): Child {
  const [kind, name] = splitKey(object);
  return h(
    'li',
    {},
    badge(reason, 'failing'),
    h(
      'div',
      {},
      object && h('span', { class: 'subject' }, h('span', { class: 'muted' }, `${kind} `), h('b', {}, name)),
      message,
    ),
    place && h('code', { class: 'muted', title: place }, place.split(/[/\\]/).at(-1)),
  );
}

function policyChip({ id, broken }: PolicyLink): Child {
  const [kind, name] = splitKey(id);
  const label = h('b', {}, kind.replace('Policy', ''));
  return h(
    'span',
    { class: broken ? 'chip failing' : 'chip', title: `${kind} ${name}` },
    label,
    ` ${name.split('/').at(-1)}`,
    broken && ' (has a problem)',
  );
}

function backendCard({ name, health: state, detail, role, policy }: BackendNode): Child {
  return h(
    'li',
    {},
    h(
      'div',
      { class: `node backend ${state}` },
      h(
        'div',
        { class: 'line' },
        health(state),
        h('span', { class: 'name' }, name),
        role && badge(role, role.startsWith('canary') ? 'info' : 'plain'),
        h('span', { class: 'aside' }, detail),
      ),
      policy && h('div', { class: 'line' }, policyChip(policy)),
    ),
  );
}

function routeRow(route: RouteNode): Child {
  const { rate, errorPercent, p95Ms } = route.figures;
  const figures = rate
    ? `${amount(rate, '/s')} · ${amount(errorPercent, '%')} errors · p95 ${duration(p95Ms)}`
    : rate === 0 && 'idle';
  const title = h(
    'div',
    { class: 'line' },
    health(route.health),
    routeLink(route.id, route.gateway),
    h('span', { class: 'kind' }, splitKey(route.id)[0]),
    h('span', { class: 'aside' }, figures),
  );
  const where = [...few(route.hostnames, 2), ...few(route.matches, 4)].map((text) => h('code', {}, text));
  const backends = route.backends.map(backendCard);
  return h(
    'li',
    { class: 'route' },
    h(
      'div',
      { class: `node ${route.health}` },
      title,
      h('div', { class: 'line' }, where, route.policies.map(policyChip)),
      route.problem && h('p', { class: 'fault' }, route.problem),
    ),
    h(
      'ul',
      { class: 'branches', 'aria-label': 'Backends' },
      backends.length > 0
        ? backends
        : h('li', {}, h('div', { class: 'node backend muted' }, 'Answered by the gateway')),
    ),
  );
}

function gatewayTree(
  { id, health: state, listeners, addresses, routes: total }: GatewayNode,
  routes: RouteNode[],
): Child {
  const rows = routes.filter(({ gateway }) => gateway === id).map(routeRow);
  return h(
    'div',
    { class: 'tree' },
    h(
      'div',
      { class: `node gateway ${state}` },
      h('div', { class: 'line' }, health(state), h('h3', { class: 'name' }, id)),
      h(
        'div',
        { class: 'line' },
        few(listeners, 6).map((text) => h('code', {}, text)),
      ),
      state === 'unknown' && h('p', { class: 'muted' }, 'You may not read this Gateway or its policies.'),
      h('p', { class: 'muted' }, [counted(total, 'route'), ...addresses].join(' · ')),
    ),
    h(
      'ul',
      { class: 'branches', 'aria-label': `Routes of ${id}` },
      rows.length > 0 ? rows : h('li', {}, h('div', { class: 'node muted' }, 'No route is attached')),
    ),
  );
}

export function overview({ gateway = '' }: Query): Part[] {
  const problems = pagedList({
    title: 'Problems',
    async load(query) {
      const page = await read('problems', query);
      return [page, h('ul', { class: 'card problems' }, page.items.map(problemRow))];
    },
  });
  const map = pagedList({
    title: 'Routes',
    note: 'From Gateway to route to backend, the worst first',
    filter: 'Filter by name, host, path or policy',
    nothing: empty(
      'No routes to show',
      'A route that you may read appears here once it names a Gateway whose class belongs to Sluice.',
    ),
    async load(query) {
      const { gateways, routes } = await read('map', { ...query, gateway });
      return [routes, gateways.map((each) => gatewayTree(each, routes.items))];
    },
  });
  return [problems, plots({ gateway }), map];
}
