import type { Health, Page } from '../view.ts';
import { linkTo, type Query } from './api.ts';
import { type Child, fill, h } from './dom.ts';
import { splitKey, whole } from './format.ts';

const TYPING_MS = 120;

/** A piece of a page that keeps itself current. */
export interface Part {
  element: HTMLElement;
  refresh?(): Promise<void>;
  dispose?(): void;
}

export function health(state: Health): HTMLElement {
  return h('span', { class: `health ${state}`, role: 'img', 'aria-label': state, title: state });
}

export function badge(text: string, tone: Health | 'info' | 'plain' = 'plain'): HTMLElement {
  return h('span', { class: `badge ${tone}` }, text);
}

export function routeLink(id: string, gateway?: string): HTMLElement {
  return h(
    'a',
    { href: linkTo('traffic', { route: id, ...(gateway && { gateway }) }), class: 'name' },
    splitKey(id)[1],
  );
}

export function empty(title: string, hint: string): HTMLElement {
  return h('div', { class: 'empty' }, h('strong', {}, title), h('p', {}, hint));
}

/** The columns from `firstNumber` on hold numbers. */
export function table(columns: string[], rows: Child[][], firstNumber = Infinity): HTMLElement {
  const kind = (index: number): string | undefined => (index >= firstNumber ? 'number' : undefined);
  const head = columns.map((name, index) => h('th', { scope: 'col', class: kind(index) }, name));
  const body = rows.map((cells) =>
    h(
      'tr',
      {},
      cells.map((cell, index) => h('td', { class: kind(index) }, cell)),
    ),
  );
  return h(
    'div',
    { class: 'card scrolls' },
    h('table', {}, h('thead', {}, h('tr', {}, head)), h('tbody', {}, body)),
  );
}

export interface ListOptions {
  title: string;
  note?: string;
  /** What the filter box says while it is empty. Absent: there is none. */
  filter?: string;
  /** What is shown when there is nothing, even unfiltered. Absent: the whole list is hidden. */
  nothing?: HTMLElement;
  load(query: Query): Promise<[Page<unknown>, Child]>;
}

/** A heading, a filter and one page of items. The server does the filtering and the paging. */
export function pagedList({ title, note, filter, nothing, load }: ListOptions): Part {
  const search = h('input', {
    type: 'search',
    placeholder: filter,
    'aria-label': filter,
    'aria-keyshortcuts': '/',
    spellcheck: 'false',
  });
  const previous = h('button', { type: 'button', 'aria-label': `Previous page of ${title}` }, 'Previous');
  const next = h('button', { type: 'button', 'aria-label': `Next page of ${title}` }, 'Next');
  const position = h('span', { role: 'status' });
  const count = h('span', { class: 'count' });
  const pager = h('div', { class: 'pager', hidden: true }, position, previous, next);
  const items = h('div', {}, h('div', { class: 'card loading', role: 'status' }, 'Loading…'));
  const heading = h(
    'div',
    { class: 'heading' },
    h('h2', {}, title, count),
    note && h('p', {}, note),
    pager,
    filter && search,
  );
  const element = h('section', { 'aria-label': title, hidden: !nothing }, heading, items);
  let [page, pages, asked, typing] = [1, 1, 0, 0];

  async function refresh(): Promise<void> {
    const turn = ++asked;
    const q = search.value.trim();
    const [found, content] = await load({ q, page: String(page) }).catch((error: Error) => {
      if (items.querySelector('.loading'))
        fill(items, empty('This could not be loaded', 'The page keeps trying.'));
      throw error;
    });
    if (turn !== asked) return;
    ({ page, pages } = found);
    const isEmpty = Array.isArray(content) ? content.length === 0 : found.total === 0;
    const instead = q ? empty('Nothing matches', 'Try fewer or shorter words.') : nothing?.cloneNode(true);
    element.hidden = isEmpty && !instead;
    fill(items, isEmpty ? instead : content);
    fill(count, whole(found.total));
    fill(position, `Page ${whole(page)} of ${whole(pages)}`);
    pager.hidden = pages === 1;
    // Not `disabled`, which would drop the keyboard's focus on the last page.
    previous.ariaDisabled = String(page === 1);
    next.ariaDisabled = String(page === pages);
  }

  function turnTo(wanted: number): void {
    page = Math.min(pages, Math.max(1, wanted));
    // The next regular refresh reports a failure.
    refresh().catch(() => undefined);
  }

  previous.addEventListener('click', () => turnTo(page - 1));
  next.addEventListener('click', () => turnTo(page + 1));
  search.addEventListener('input', () => {
    clearTimeout(typing);
    typing = setTimeout(() => turnTo(1), TYPING_MS);
  });
  return { element, refresh };
}
