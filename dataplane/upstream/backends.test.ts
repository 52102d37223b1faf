import { pino } from 'pino';
import { expect, test } from 'vitest';
import { Metrics } from '../../common/ops/metrics.ts';
import { backend, endpoints } from '../testing/resources.ts';
import { Backends } from './backends.ts';

const NONE = { upserts: [], removedIds: [] };
const upserts = (...resources) => ({ upserts: resources, removedIds: [] });

function backendsWith(list, inCluster = false, log = pino({ enabled: false })) {
  const backends = new Backends({
    gateway: 'test',
    inCluster,
    log,
    metrics: new Metrics(),
  });
  const [config, slice] = backend('app', list);
  backends.update(upserts(config), upserts(slice), undefined);
  return backends;
}

const picks = (backends, count) => Array.from({ length: count }, () => backends.get('app').pick()?.port);

test('idle endpoints take turns, and a busy one is passed over', () => {
  const backends = backendsWith([1, 2]);
  expect(picks(backends, 4).sort()).toEqual([1, 1, 2, 2]);
  const busy = backends.get('app').pick();
  busy.active = 5;
  expect(picks(backends, 6)).not.toContain(busy.port);
});

test('a terminating endpoint is the last resort', () => {
  const backends = backendsWith([1, { address: '127.0.0.1', port: 2, terminating: true }]);
  const app = backends.get('app');
  expect(picks(backends, 3)).toEqual([1, 1, 1]);
  expect(app.pick([app.pick()]).port).toBe(2);
});

test('an endpoint that stays keeps its identity, and one that leaves is retired', () => {
  const backends = backendsWith([1, 2]);
  const [first, second] = [backends.get('app').pick(), backends.get('app').pick()];
  backends.update(NONE, upserts(endpoints('app', first.port)), undefined);
  expect(backends.get('app').pick()).toBe(first);
  expect([first.retired, second.retired]).toEqual([false, true]);
});

test('slices add up, and removing one leaves the others', () => {
  const backends = backendsWith([1]);
  backends.update(NONE, upserts({ ...endpoints('app', 2), id: 'other' }), undefined);
  expect(picks(backends, 2).sort()).toEqual([1, 2]);
  backends.update(NONE, { upserts: [], removedIds: ['app/slice'] }, undefined);
  expect(picks(backends, 2)).toEqual([2, 2]);
});

test('whoever wakes from a lookup finds it gone, or a newer one', async () => {
  const app = backendsWith([]).get('app');
  const newer = Promise.withResolvers();
  app.awaitLookup(Promise.resolve());
  const older = app.resolving;
  app.awaitLookup(newer.promise);
  expect(await older.then(() => app.resolving !== undefined && app.resolving !== older)).toBe(true);
  newer.resolve();
  expect(await app.resolving.then(() => app.resolving === undefined)).toBe(true);
});

test('a port that no socket takes is never picked', () => {
  expect(picks(backendsWith([65_536, -1, 0, 65_535]), 4)).toEqual([65_535, 65_535, 65_535, 65_535]);
});

test('a port that no socket takes is logged, once for its slice', () => {
  const logs = [];
  const log = pino({}, { write: (line) => logs.push(JSON.parse(line)) });
  backendsWith([80], false, log);
  backendsWith([70_000, 70_000], false, log);
  expect(logs).toMatchObject([{ level: 40, backend: 'app', slice: 'app/slice', port: 70_000 }]);
});

test('in a cluster, local addresses are never picked', () => {
  const list = [1, { address: '169.254.1.1', port: 2 }, { address: '192.0.2.1', port: 3 }];
  expect(picks(backendsWith(list, true), 3)).toEqual([3, 3, 3]);
});
