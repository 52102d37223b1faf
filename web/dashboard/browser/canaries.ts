import type { CanaryView } from '../view.ts';
import { read } from './api.ts';
import { type Child, h } from './dom.ts';
import { splitKey } from './format.ts';
import { badge, empty, pagedList, type Part, routeLink } from './parts.ts';

const TONES = {
  Progressing: 'info',
  Succeeded: 'ok',
  Paused: 'degraded',
  RolledBack: 'failing',
  Invalid: 'failing',
} as const;

function canaryCard({
  id,
  route,
  backend,
  revision,
  phase,
  message,
  steps,
  step,
  weight,
}: CanaryView): Child {
  const tone = TONES[phase as keyof typeof TONES] ?? 'plain';
  const marks = steps.map((percent, index) => {
    const done = phase === 'Succeeded' || index + 1 < step;
    const current = !done && index + 1 === step;
    return h('li', { class: done ? 'done' : undefined, 'aria-current': current && 'step' }, `${percent}%`);
  });
  return h(
    'article',
    { class: `card panel canary ${tone}` },
    h(
      'div',
      { class: 'line' },
      h('h3', { class: 'name' }, splitKey(id)[1]),
      badge(phase.replace('RolledBack', 'Rolled back'), tone),
      h('span', { class: 'aside' }, h('strong', {}, `${weight}%`), ' of traffic'),
    ),
    h('p', { class: 'muted' }, routeLink(route), ` → ${backend}`, revision && ` · revision ${revision}`),
    h('ol', { class: 'steps', 'aria-label': `Step ${step} of ${steps.length}` }, marks),
    h('p', {}, message),
  );
}

export function canaries(): Part[] {
  return [
    pagedList({
      title: 'Canaries',
      filter: 'Filter by name, route or phase',
      nothing: empty(
        'No canaries',
        "A Canary shifts a route's traffic to a new backend in steps. Its progress appears here.",
      ),
      async load(query) {
        const page = await read('canaries', query);
        return [page, page.items.map(canaryCard)];
      },
    }),
  ];
}
