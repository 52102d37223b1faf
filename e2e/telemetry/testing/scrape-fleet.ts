import { expect } from 'vitest';
import { dashboardQueries } from './metric-names.ts';
import { checkScrape, startPrometheus } from './prometheus.ts';

/** What a fleet with auth and limits has no series for. */
const UNUSED_HERE = /grpc|streams|cache|breaker|certificate|overloaded|status=~"5/;

/** Has Prometheus scrape a controller and its proxies while `makeTraffic` runs, and draw the dashboard. */
export async function expectFleetScraped(
  adminUrls: string[],
  makeTraffic: () => Promise<unknown>,
): Promise<void> {
  const prometheus = await startPrometheus(adminUrls);
  await makeTraffic();
  for (const url of adminUrls) await checkScrape(await (await fetch(`${url}/metrics`)).text());
  await expect
    .poll(() => prometheus.query('up == 1 and rate(sluice_event_loop_lag_seconds_count[1m]) > 0'))
    .toHaveLength(adminUrls.length);

  for (const query of dashboardQueries()) {
    if (UNUSED_HERE.test(query)) await prometheus.query(query);
    else await expect.poll(() => prometheus.query(query), { message: query }).not.toEqual([]);
  }
  const rules = await prometheus.rules();
  expect(rules).toHaveLength(8);
  expect(rules.filter(({ health }) => health !== 'ok')).toEqual([]);
}
