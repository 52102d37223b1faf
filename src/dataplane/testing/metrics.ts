import { exposition } from '../telemetry/exposition.ts';

/** What a scrape of `/metrics` would give. */
export async function scrapeOf(metrics) {
  return [...exposition(metrics.read())].join('');
}
