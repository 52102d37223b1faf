import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { endpoints } from '../../../testing/index.ts';
import { Endpoint } from '../../../upstream/endpoint.ts';
import {
  eventually,
  policy,
  portsOf,
  servers,
  startApps,
  startFleet,
} from '../../../upstream/testing/fleet.ts';
import { Balancer } from './balancer.ts';
import { hashText, keyOf } from './hash.ts';

function endpoint(port, { status = {}, ...fields } = {}) {
  const made = Object.assign(new Endpoint('10.0.0.1', port, undefined), fields);
  Object.assign(made.status, status);
  return made;
}

const balancer = (list, config = {}, place = {}) =>
  new Balancer(list, { algorithm: 'RoundRobin', ...config }, place);

function shares(chooser, count, keyed = false) {
  const tally = {};
  for (let i = 0; i < count; i++) {
    const { port } = chooser.pick(undefined, keyed ? keyOf(`user-${i}`) : undefined);
    tally[port] = (tally[port] ?? 0) + 1;
  }
  return tally;
}

const SICK = { status: { health: 'unhealthy' } };

describe('choosing', () => {
  test('round robin ignores load, and least request does not', () => {
    const list = [endpoint(1, { active: 9 }), endpoint(2)];
    expect(shares(balancer(list), 10)).toEqual({ 1: 5, 2: 5 });
    expect(shares(balancer(list, { algorithm: 'LeastRequest' }), 10)).toEqual({ 2: 10 });
  });

  test.each(['RoundRobin', 'LeastRequest'])('%s follows weights', (algorithm) => {
    const list = [endpoint(1, { weight: 3 }), endpoint(2)];
    expect(shares(balancer(list, { algorithm }), 40)).toEqual({ 1: 30, 2: 10 });
  });

  test('retries go down the ranks, and never to an unhealthy endpoint', () => {
    const chooser = balancer([
      endpoint(6, SICK),
      endpoint(5, { status: { ejected: true } }),
      endpoint(4, { terminating: true }),
      endpoint(3, { status: { onProbation: true } }),
      endpoint(2, { priority: 10 }),
      endpoint(1, { priority: 2 }),
    ]);
    const tried = [];
    for (let next; (next = chooser.pick(tried, undefined));) tried.push(next);
    expect(portsOf(tried)).toEqual([1, 2, 3, 4, 5]);
  });

  test.each([
    [0, 0.1],
    [0.5, 0.5],
    [2, 1],
  ])('at %d of its slow start an endpoint has %d of its share', (elapsed, share) => {
    const slowStartMs = 3_600_000;
    const newcomer = endpoint(2, { status: { since: performance.now() - elapsed * slowStartMs } });
    const tally = shares(balancer([endpoint(1), newcomer], { slowStartMs, algorithm: 'LeastRequest' }), 3000);
    expect(tally[2] / tally[1]).toBeCloseTo(share, 1);
  });
});

describe('zones', () => {
  const localZone = { minHealthyPercent: 50, zoneOfNode: { 'node-b': 'b' } };
  const used = (sick, place) => {
    const list = ['a', 'a', 'a', 'b'].map((zone, i) => endpoint(i + 1, { zone, ...(i < sick && SICK) }));
    return Object.keys(shares(balancer(list, { localZone }, place), 12)).map(Number);
  };

  test('traffic stays local until too few are healthy there', () => {
    expect([0, 1, 2, 3].map((sick) => used(sick, { zone: 'a' }))).toEqual([[1, 2, 3], [2, 3], [3, 4], [4]]);
  });

  test("a pod takes its node's zone, unless it is told one", () => {
    expect(used(0, { nodeName: 'node-b' })).toEqual([4]);
    expect(used(0, { nodeName: 'node-b', zone: 'a' })).toEqual([1, 2, 3]);
  });

  test.each([{}, { zone: 'c' }, { nodeName: 'constructor' }])('%o uses every zone', (place) => {
    expect(used(0, place)).toEqual([1, 2, 3, 4]);
  });
});

describe('consistent hashing', () => {
  test('order does not matter, and an endpoint that leaves moves only its own keys', async () => {
    const ports = fc.uniqueArray(fc.integer({ min: 1, max: 65_535 }), { minLength: 2, maxLength: 12 });
    const property = fc.property(ports, fc.string({ minLength: 1 }), (list, text) => {
      const owner = (some) => balancer(some.map((port) => endpoint(port))).pick(undefined, keyOf(text)).port;
      expect(owner(list.toReversed())).toBe(owner(list));
      const other = list.find((port) => port !== owner(list));
      expect(owner(list.filter((port) => port !== other))).toBe(owner(list));
    });
    await fc.assert(property, { seed: 7, numRuns: 200 });
  });

  test('keys spread evenly, or by weight', () => {
    const even = shares(balancer([1, 2, 3, 4].map((port) => endpoint(port))), 8000, true);
    expect(Object.values(even).map((count) => Math.round(count / 400))).toEqual([5, 5, 5, 5]);
    const weighted = shares(balancer([endpoint(1, { weight: 3 }), endpoint(2)]), 8000, true);
    expect(weighted[1] / 8000).toBeCloseTo(0.75, 1);
  });

  test('the hash is the same in every version', () => {
    expect(hashText('alice')).toMatchInlineSnapshot(`-367733218`);
  });

  test('two proxies agree, and callers with no key are spread', async () => {
    const ports = portsOf(await startApps(3));
    const config = policy({
      loadBalancer: { algorithm: 'ConsistentHash', hashBy: "'u' + request.headers['x-user']" },
    });
    const [one, two] = [await startFleet(ports, config), await startFleet(ports.toReversed(), config)];
    const owners = new Set();
    for (let user = 0; user < 24; user++) {
      const options = { headers: { 'x-user': String(user) } };
      const seen = servers([await one.get(options), await two.get(options)]);
      expect(seen.size).toBe(1);
      owners.add(...seen);
    }
    expect(owners.size).toBeGreaterThan(1);
    expect(servers(await one.repeat(3)).size).toBe(3);
  });
});

test('a slow endpoint gets no more requests while another is idle', async () => {
  const [slow, fast] = await startApps(2);
  slow.holding = true;
  const gateway = await startFleet([slow.port], policy());
  const waiting = gateway.get();
  await eventually(() => slow.held.length).toBe(1);
  await gateway.apply(endpoints('app', slow.port, fast.port));
  expect(servers(await gateway.repeat(6))).toEqual(new Set([fast.port]));
  slow.release();
  expect((await waiting).status).toBe(200);
});

test('an endpoint that joins starts slowly', async () => {
  const [old, fresh] = await startApps(2);
  const gateway = await startFleet([old.port], policy({ slowStart: { window: '1h' } }));
  await gateway.apply(endpoints('app', old.port, fresh.port));
  await gateway.repeat(22);
  expect([old.served, fresh.served]).toEqual([20, 2]);
});
