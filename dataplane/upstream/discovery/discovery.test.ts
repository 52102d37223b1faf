import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { a, srv, startDns } from '../testing/dns.ts';
import { eventually, policy, servers, startApp, startApps, startFleet } from '../testing/fleet.ts';
import { Names } from './names.ts';
import { srvEndpoints, usableRecords } from './srv.ts';

function systemFiles(hosts, resolvConf) {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-dns-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const files = { hosts: join(folder, 'hosts'), resolvConf: join(folder, 'resolv.conf') };
  writeFileSync(files.hosts, hosts);
  writeFileSync(files.resolvConf, resolvConf);
  return files;
}

function external({ nameservers }, port, options = {}, hostname = 'app.test.') {
  return startFleet([], policy({ discovery: { nameservers } }), {
    fields: { external: { hostname, port } },
    ...options,
  });
}

function discovered({ nameservers }, options) {
  const discovery = { srv: { name: '_app._tcp.test.', refreshInterval: '1s' }, nameservers };
  const config = policy({ discovery });
  return startFleet([], { ...config, srv: { ...config.srv, refreshMs: 50 } }, options);
}

const failures = (gateway) => () => gateway.metric('backend_dns_failures_total');

describe('names', () => {
  test('the hosts file comes before DNS', async () => {
    const dns = await startDns({ 'db.test': [a('127.0.0.9')] });
    const names = new Names(
      dns.nameservers,
      systemFiles('127.0.0.7 other DB.test\n#127.0.0.8 db.test\n', ''),
    );
    expect((await names.addresses('db.test.')).addresses).toEqual(['127.0.0.7']);
    expect(dns.asked).toEqual([]);
  });

  test.each([
    ['db', 1, ['db.one.test', 'db.two.test']],
    ['db.two.test', 1, ['db.two.test']],
    ['db.two.test', 5, ['db.two.test']],
    ['db.two.test.', 5, ['db.two.test']],
  ])('%s with ndots %d follows the search domains', async (name, ndots, asked) => {
    const dns = await startDns({ 'db.two.test': [a('127.0.0.9', 60), a('127.0.0.8', 7)] });
    const files = systemFiles(
      '',
      `search old.test\nsearch one.test two.test # new\noptions edns0 ndots:${ndots}\n`,
    );
    expect(await new Names(dns.nameservers, files).addresses(name)).toEqual({
      addresses: ['127.0.0.9', '127.0.0.8'],
      ttlMs: 7000,
    });
    expect(dns.asked).toEqual(asked);
  });

  test.each([
    ['api.partner.test', false, ['127.0.0.2']],
    ['api.partner.test', 'api.partner.test', 'ESERVFAIL'],
    ['orders.shop', false, ['127.0.0.4']],
    ['orders.shop.svc', false, ['127.0.0.4']],
    ['pod-0.orders.shop', false, ['127.0.0.5']],
    ['pod-0.orders.shop', 'pod-0.orders.shop', ['127.0.0.5']],
  ])('in a pod, no wildcard captures %s (failing: %s)', async (name, failing, expected) => {
    const dns = await startDns({
      'api.partner.test': [a('127.0.0.2')],
      'api.partner.test.corp.test': [a('127.0.0.3')],
      'orders.shop': [a('127.0.0.3')],
      'orders.shop.svc': [a('127.0.0.3')],
      'orders.shop.svc.cluster.test': [a('127.0.0.4')],
      'pod-0.orders.shop.svc.cluster.test': [a('127.0.0.5')],
    });
    dns.failing = failing;
    const files = systemFiles('', 'search svc.cluster.test cluster.test corp.test\noptions ndots:5\n');
    const answer = new Names(dns.nameservers, files).addresses(name);
    expect(
      await answer.then(
        ({ addresses }) => addresses,
        ({ code }) => code,
      ),
    ).toEqual(expected);
  });

  test('a name that does not exist is an answer, and a failing server is not', async () => {
    const dns = await startDns({});
    const names = () => new Names(dns.nameservers, systemFiles('', ''));
    expect((await names().addresses('db.test')).addresses).toEqual([]);
    dns.failing = true;
    await expect(names().addresses('db.test')).rejects.toThrow('ESERVFAIL');
  });
});

describe('an ExternalName', () => {
  test("from the system's hosts file needs no policy", async () => {
    const app = await startApp();
    const gateway = await startFleet([], undefined, {
      fields: { external: { hostname: 'localhost', port: app.port } },
    });
    expect((await gateway.get()).status).toBe(200);
  });

  test('moves when its TTL ends, while one with a long TTL is not asked again', async () => {
    const old = await startApp();
    const moved = createServer((_, response) => response.end('moved')).listen(old.port, '127.0.0.2');
    onTestFinished(() => void moved.close());
    const dns = await startDns({ 'app.test': [a('127.0.0.1', 1)], 'still.test': [a('127.0.0.1', 200)] });
    await external(dns, old.port, {}, 'still.test.');
    const gateway = await external(dns, old.port);
    expect((await gateway.get()).text).toBe(String(old.port));
    dns.zone['app.test'] = [a('127.0.0.2')];
    await eventually(async () => (await gateway.get()).text).toBe('moved');
    expect(dns.asked.filter((name) => name === 'still.test')).toHaveLength(1);
  });

  test('keeps its addresses through a DNS outage', async () => {
    const dns = await startDns({ 'app.test': [a('127.0.0.1')] });
    const gateway = await external(dns, (await startApp()).port);
    await gateway.get();
    dns.failing = true;
    await eventually(failures(gateway)).toBeGreaterThan(0);
    expect((await gateway.get()).status).toBe(200);
  });
});

describe('SRV records', () => {
  test('give priorities and weights, and are followed as they change', async () => {
    const [heavy, light, spare] = await startApps(3);
    const records = [
      srv('a.test', spare.port, 20, 100),
      srv('a.test', heavy.port, 10, 3),
      srv('b.test', light.port, 10, 1),
      srv('absent.test', 1),
    ];
    const dns = await startDns({
      '_app._tcp.test': records,
      'a.test': [a('127.0.0.1')],
      'b.test': [a('127.0.0.1')],
    });
    const gateway = await discovered(dns);
    await gateway.repeat(12);
    expect([heavy.served, light.served, spare.served]).toEqual([9, 3, 0]);

    await Promise.all([heavy.stop(), light.stop()]);
    expect(servers(await gateway.repeat(3))).toEqual(new Set([spare.port]));
    dns.failing = true;
    await eventually(failures(gateway)).toBeGreaterThan(0);
    expect((await gateway.get()).status).toBe(200);
    Object.assign(dns, { failing: false, zone: {} });
    await eventually(async () => (await gateway.get()).json?.code).toBe('no_endpoint');
  });

  test("share a weight among a target's addresses, and a dot offers nothing", () => {
    const record = (name, weight) => ({ name, weight, port: 80, priority: 0 });
    const addresses = new Map([
      ['a', ['10.0.0.1', '10.0.0.2']],
      ['b', ['10.0.0.3']],
      ['', ['10.0.0.4']],
    ]);
    const found = srvEndpoints(usableRecords([record('b', 0), record('a', 10), record('', 1)]), addresses);
    expect(found.map(({ weight }) => weight)).toEqual([5, 5, 0.01]);
  });

  test('are cut to the 256 with the best priority', () => {
    const records = Array.from({ length: 3000 }, (_, i) => ({ name: 'a', weight: 1, port: 80, priority: i }));
    expect(usableRecords(records.toReversed())).toEqual(records.slice(0, 256));
  });
});

test.each(['ExternalName', 'SRV'])(
  'in a cluster, an %s that leads to loopback gets no request',
  async (kind) => {
    const app = await startApp();
    const dns = await startDns({
      '_app._tcp.test': [srv('app.test', app.port)],
      'app.test': [a('127.0.0.1')],
    });
    const gateway = await (kind === 'SRV'
      ? discovered(dns, { inCluster: true })
      : external(dns, app.port, { inCluster: true }));
    expect([(await gateway.get()).json.code, app.sockets.size]).toEqual(['no_endpoint', 0]);
    expect(gateway.logs.some(({ reason }) => reason?.includes('not allowed in a cluster'))).toBe(true);
  },
);
