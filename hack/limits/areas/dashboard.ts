import { route } from '../../../e2e/testing/manifests.ts';
import type { Views } from '../../../web/dashboard/view.ts';
import { MIB } from '../bodies.ts';
import { padded, pour, send } from '../client.ts';
import { guarded, ours } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, times } from '../trial.ts';
import { until } from '../waiting.ts';
import { type MetricsAnswer, startDashboard, type WatchedDashboard } from '../watched-dashboard.ts';

async function opened(rig: Rig, answer?: MetricsAnswer): Promise<WatchedDashboard> {
  const dashboard = await startDashboard(rig, answer);
  rig.cleanups.push(dashboard.stop);
  return dashboard;
}

async function viewOf<Name extends keyof Views>(rig: Rig, objects: object[], name: Name) {
  await rig.reload('shown.yaml', objects);
  return (await opened(rig)).view(name);
}

async function metrics(size: number, rig: Rig): Promise<Outcome> {
  const dashboard = await opened(rig, (response) => pour(padded('# ', size, '\n'), response));
  // What a read leaves behind must not add up either.
  await until(async () => (await dashboard.view('plots')).times[1]);
  return (await dashboard.view('summary')).blindSpots.join() || 'read';
}

const local = { withinMs: 15_000, bystanderMs: 3000 } as const;
const rows = { ...local, row: 'dashboard.md: Rows on a page', at: false } as const;

export const dashboard: Area = {
  name: 'dashboard',
  trials: [
    {
      ...local,
      row: 'dashboard.md: A request to explain',
      limit: '256 KiB',
      what: 'a request to explain',
      above: /^413/,
      async attempt(size, rig) {
        const body = JSON.stringify({ url: `http://a:${rig.ports.http}/plain` }).padEnd(size);
        return send((await opened(rig)).port, '/api/explain', { body: [body] });
      },
    },
    {
      ...local,
      row: "dashboard.md: One proxy's metrics",
      limit: '64 MiB',
      what: "a proxy's metrics",
      // Reading that much holds it three times over, which is about the cap.
      at: false,
      above: new RegExp(`^Could.*larger than ${64 * MIB} bytes`),
      farSize: Infinity,
      attempt: metrics,
    },
    {
      ...local,
      row: 'dashboard.md: A title or',
      limit: '2,000',
      what: "an API's description",
      at: false,
      above: /^2000$/,
      async attempt(length, rig) {
        const info = { title: 'a', version: '1', description: 'a'.repeat(length) };
        const inline = JSON.stringify({ openapi: '3.1.0', info, paths: { '/api': { get: {} } } });
        const { items } = await viewOf(
          rig,
          guarded('ValidationPolicy', 'api', { openAPI: { inline } }),
          'apis',
        );
        return String(items[0]!.description.replace('…', '').length);
      },
    },
    {
      ...rows,
      limit: '5 problems',
      what: 'problems on a page',
      above: /^5 of all$/,
      async attempt(count, rig) {
        const broken = times(count, (i) => route(`r${i}`, 'missing'));
        const { items, total } = await viewOf(rig, broken, 'problems');
        return `${items.length} of ${total === count ? 'all' : total}`;
      },
    },
    {
      ...rows,
      limit: '25',
      what: 'rows on a page',
      above: /^25 of all$/,
      async attempt(count, rig) {
        const consumers = times(count, (i) => ours('Consumer', `c${i}`, {}));
        const { items, total } = await viewOf(rig, consumers, 'consumers');
        return `${items.length} of ${total === count ? 'all' : total}`;
      },
    },
  ],
};
