import { expect, test } from 'vitest';
import { History, HISTORY_MS } from './history.ts';

const [GATEWAY, ROUTE] = ['shop/edge', 'HTTPRoute/shop/orders'];
const LABELS = `gateway="${GATEWAY}",route="${ROUTE}"`;

function pod(proxy: string, ...lines: string[]) {
  return { proxy, namespace: 'shop', text: `# HELP\n${lines.join('\n')}\n` };
}
const requests = (count: number, status = 200) =>
  `sluice_requests_total{${LABELS},status="${status}"} ${count}`;

function after(...rounds) {
  const history = new History();
  for (const [index, scrapes] of rounds.entries()) history.record(1_000_000 + 2000 * index, scrapes);
  return history;
}

test("adds up the pods, and takes neither a new pod's past nor a restart for traffic", () => {
  const history = after(
    [pod('a', requests(100))],
    [pod('a', requests(110)), pod('b', requests(9000))],
    [pod('a', requests(4)), pod('b', requests(9002), requests(2, 503))],
    [],
    [pod('a', requests(500))],
  );
  expect(history.plots('', '').series).toMatchObject({
    rate: [null, 5, 4, null, null],
    serverErrors: [null, 0, 1, null, null],
  });
  expect(history.figures(GATEWAY, ROUTE)).toMatchObject({ rate: 4.5, errorPercent: 200 / 18 });
  expect(history.figures(GATEWAY, 'HTTPRoute/shop/idle').rate).toBe(0);
  expect(history.figures('unread/edge', ROUTE).rate).toBeNull();
  history.record(1_008_000 + HISTORY_MS, []);
  expect(history.plots('', '').times).toHaveLength(1);
});

test('shows steady traffic as steady, however late a pod answers', () => {
  const history = new History();
  const fivePerSecond = (proxy: string, at: number) => ({ ...pod(proxy, requests(at / 200)), at });
  for (const [early, late] of [
    [1000, 1000],
    [3000, 9000],
    [11_000, 11_000],
  ])
    history.record(late, [fivePerSecond('a', early), fivePerSecond('b', late)]);
  expect(history.plots('', '').series.rate).toEqual([null, 10, 10]);
});

test('raises an alarm while any proxy has no config stream', () => {
  const stream = (proxy: string, open: number) =>
    pod(proxy, `sluice_config_stream_connected ${open}`, 'sluice_overloaded 0');
  expect([...after([stream('a', 1), stream('b', 0)]).alarms]).toEqual(['sluice_config_stream_connected']);
  expect([...after([stream('a', 0)], [stream('a', 1)]).alarms]).toEqual([]);
  expect([...after([{ ...stream('a', 0), stopping: true }]).alarms]).toEqual([]);
});

test('interpolates latency inside a bucket, and stops at the last bound', () => {
  const buckets = Object.entries({ '0.01': 0, '0.02': 40, '0.1': 90, '+Inf': 100 }).map(
    ([le, count]) => `sluice_request_duration_seconds_bucket{le="${le}",${LABELS}} ${count}`,
  );
  const { p50, p95 } = after([pod('a')], [pod('a', requests(100), ...buckets)]).plots(GATEWAY, ROUTE).series;
  expect([p50, p95]).toEqual([
    [null, expect.closeTo(36)],
    [null, 100],
  ]);
});

test('counts a gRPC failure once, whether or not its HTTP status shows it', () => {
  const failed = `sluice_grpc_requests_total{${LABELS},code="UNAVAILABLE"} 5`;
  expect(
    after([pod('a')], [pod('a', requests(8), requests(2, 503), failed)]).plots('', '').errorPercent,
  ).toBe(50);
});

test("gives a backend's worst view, and believes no pod about another namespace", () => {
  const endpoints = (state: string, count: number) =>
    `sluice_backend_endpoints{gateway="${GATEWAY}",backend="shop/app:80",state="${state}"} ${count}`;
  const stranger = { ...pod('c', endpoints('ejected', 3)), namespace: 'other' };
  const history = after([
    pod('a', endpoints('healthy', 2), endpoints('ejected', 1)),
    pod('b', endpoints('healthy', 3)),
    stranger,
  ]);
  expect(history.backend(GATEWAY, 'shop/app:80')).toEqual({ healthy: 2, down: 1, breakerOpen: false });
});
