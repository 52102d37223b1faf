import type { Summary } from '../view.ts';
import { linkTo, type Query, read } from './api.ts';
import { apis } from './apis.ts';
import { canaries } from './canaries.ts';
import { fill, h } from './dom.ts';
import { explain } from './explain.ts';
import { counted } from './format.ts';
import { overview } from './overview.ts';
import { badge, type Part } from './parts.ts';
import { consumers, traffic } from './traffic.ts';

const REFRESH_MS = 2000;

const PAGES: { name: string; title: string; build(query: Query): Part[]; byGateway?: boolean }[] = [
  { name: 'overview', title: 'Overview', build: overview, byGateway: true },
  { name: 'traffic', title: 'Traffic', build: traffic, byGateway: true },
  { name: 'canaries', title: 'Canaries', build: canaries },
  { name: 'consumers', title: 'Consumers', build: consumers },
  { name: 'apis', title: 'APIs', build: apis },
  { name: 'explain', title: 'Explain', build: explain, byGateway: true },
];

const byId = (id: string): HTMLElement => document.getElementById(id)!;
const gatewayChoice = byId('gateway') as HTMLSelectElement;
const links = PAGES.map(({ name, title }) => h('a', { href: linkTo(name) }, title));
let page = PAGES[0]!;
let query: Query = {};
let parts: Part[] = [];
let paused = false;

function showSummary({ source, gateways, problems, blindSpots }: Summary): void {
  fill(byId('source'), source);
  const verdict =
    problems > 0
      ? badge(counted(problems, 'problem'), 'failing')
      : blindSpots.length > 0
        ? badge('Partly seen', 'degraded')
        : badge('No problems', 'ok');
  fill(byId('verdict'), verdict);
  fill(
    byId('blind-spots'),
    blindSpots.length > 0 &&
      h(
        'div',
        { class: 'notice degraded' },
        h('b', {}, 'Not everything could be seen'),
        h(
          'ul',
          {},
          blindSpots.map((line) => h('li', {}, line)),
        ),
      ),
  );
  fill(
    gatewayChoice,
    h('option', { value: '' }, 'All Gateways'),
    gateways.map((value) => h('option', { value }, value)),
  );
  gatewayChoice.value = query.gateway ?? '';
  gatewayChoice.hidden = gateways.length < 2 || !page.byGateway;
}

async function refresh(): Promise<void> {
  let failure: string | undefined;
  try {
    const [summary] = await Promise.all([read('summary'), ...parts.map((part) => part.refresh?.())]);
    showSummary(summary);
    failure = summary.failure;
  } catch (error) {
    failure = (error as Error).message;
  }
  fill(
    byId('failure'),
    failure && h('p', { class: 'notice failing' }, h('b', {}, 'Not up to date: '), failure),
  );
}

async function keepCurrent(): Promise<void> {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
    if (!paused && !document.hidden) await refresh();
  }
}

function open(): void {
  const [, name, search] = /^#\/(\w+)\??(.*)/.exec(location.hash) ?? [];
  page = PAGES.find((each) => each.name === name) ?? PAGES[0]!;
  query = Object.fromEntries(new URLSearchParams(search));
  for (const [index, link] of links.entries()) {
    const target = PAGES[index]!;
    link.ariaCurrent = target === page ? 'page' : null;
    link.href = linkTo(target.name, target.byGateway && query.gateway ? { gateway: query.gateway } : {});
  }
  document.title = `${page.title} · Sluice`;
  const content = byId('content');
  const hadFocus = content.contains(document.activeElement);
  for (const part of parts) part.dispose?.();
  parts = page.build(query);
  content.replaceChildren(h('h1', { class: 'unseen' }, page.title), ...parts.map(({ element }) => element));
  scrollTo(0, 0);
  if (hadFocus) content.focus({ preventScroll: true });
  void refresh();
}

byId('pages').append(...links);
byId('skip').addEventListener('click', () => byId('content').focus());
byId('pause').addEventListener('click', () => {
  paused = !paused;
  fill(byId('pause'), paused ? 'Resume' : 'Pause');
});
gatewayChoice.addEventListener('change', () => {
  location.hash = linkTo(page.name, gatewayChoice.value ? { gateway: gatewayChoice.value } : {});
});
addEventListener('hashchange', open);
addEventListener('keydown', (event) => {
  const search = document.querySelector<HTMLElement>('input[type=search]');
  if (event.key !== '/' || !search || document.activeElement?.matches('input, textarea, select')) return;
  if (event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  search.focus();
});
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => void refresh());

open();
void keepCurrent();
