import type { Page } from '../view.ts';

const PAGE_SIZE = 25;

/** The asked page of the items whose text holds every word of the filter `q`. */
export function pageOf<Item>(
  all: readonly Item[],
  query: URLSearchParams,
  textOf: (item: Item) => string,
  size = PAGE_SIZE,
): Page<Item> {
  const words = query.get('q')?.toLowerCase().match(/\S+/g) ?? [];
  const holdsWords = (item: Item): boolean => {
    const text = textOf(item).toLowerCase();
    return words.every((word) => text.includes(word));
  };
  const found = words.length === 0 ? all : all.filter(holdsWords);
  const pages = Math.max(1, Math.ceil(found.length / size));
  const page = Math.min(pages, Math.max(1, Math.trunc(Number(query.get('page'))) || 1));
  return { items: found.slice((page - 1) * size, page * size), page, pages, total: found.length };
}
