import { exposition } from '../../common/ops/exposition.ts';

/** What a scrape of `/metrics` would give. */
export async function scrapeOf(metrics) {
  return [...exposition(metrics.read())].join('');
}
