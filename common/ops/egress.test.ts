import { createServer } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { compileEgressProxy } from '../../controller/compile/gateways/parameters/egress-proxy.ts';
import { listen, startBackend } from '../../dataplane/testing/net.ts';
import { createEgress } from './egress.ts';
import { Outbound } from './outbound.ts';

vi.mock('node:dns/promises', () => {
  const zone = {
    'issuer.test': ['192.0.2.1'],
    'half-down.test': ['192.0.2.2', '192.0.2.1'],
    'inside.test': ['198.51.100.1'],
    'rebound.test': ['192.0.2.1', '127.0.0.1'],
  };
  return {
    lookup: async (name) =>
      zone[name]?.map((address) => ({ address })) ?? Promise.reject(new Error('ENOTFOUND')),
  };
});

/** The proxy is a stand-in that joins every tunnel to one backend, so that no address here is dialled. */
async function start(spec = {}, timeoutMs = 30_000) {
  const backend = await startBackend();
  const asked = [];
  const server = createServer().on('connect', ({ url }, socket) => {
    asked.push(url);
    onTestFinished(() => void socket.destroy());
    socket.on('error', () => {});
    if (url.startsWith('192.0.2.2')) return socket.end('HTTP/1.1 503 No route\r\n\r\n');
    if (url.startsWith('192.0.2.3')) return;
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(backend.port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  const egressProxy = compileEgressProxy(
    { url: `http://127.0.0.1:${(await listen(server)).port}`, ...spec },
    {},
  );
  const network = { egressProxy };
  const outbound = await Outbound.create({ inCluster: true, timeoutMs, network: () => network });
  return { asked, backend, outbound, egress: createEgress(egressProxy, true, timeoutMs) };
}

test('in a cluster, the proxy is asked for an address that the guard has seen, or for the next', async () => {
  const { asked, outbound } = await start();
  expect(await outbound.json('http://issuer.test/')).toMatchObject({ headers: { host: 'issuer.test' } });
  await outbound.json('http://half-down.test:8080/');
  await outbound.json('http://[2001:db8::1]/');
  expect(asked).toEqual(['192.0.2.1:80', '192.0.2.2:8080', '192.0.2.1:8080', '[2001:db8::1]:80']);
});

test('the proxy is not asked for a local address, nor for a name that the guard cannot see through', async () => {
  const { asked, outbound, backend } = await start();
  for (const host of ['127.0.0.1', '2130706433', 'localhost', 'rebound.test'])
    await expect(outbound.call(`http://${host}:${backend.port}/`)).rejects.toThrow(
      'not allowed in a cluster',
    );
  await expect(outbound.call('http://unknown.test/')).rejects.toThrow('set egressProxy.resolution to Proxy');
  expect(asked).toEqual([]);
});

test('a proxy that resolves names gets them, and still no local address', async () => {
  const { asked, outbound, backend } = await start({ resolution: 'Proxy' });
  await outbound.json('http://unknown.test/');
  await expect(outbound.call(`http://127.0.0.1:${backend.port}/`)).rejects.toThrow('not allowed');
  expect(asked).toEqual(['unknown.test:80']);
});

test('noProxy takes whole labels, and ranges that hold all of a name', async () => {
  const noProxy = [
    'Corp.test',
    '.a.test',
    '*.b.test',
    'suer.test',
    '198.51.100.0/24',
    '192.0.2.2',
    'fd00::/8',
  ];
  const { egress } = await start({ noProxy });
  const direct = `corp.test x.corp.test. a.test x.b.test opa opa.shop.svc opa.shop.svc.cluster.local
    inside.test 198.51.100.9 fd00::1`;
  for (const host of direct.split(/\s+/)) expect(await egress({ host, port: 80 }), host).toBeUndefined();
  for (const host of ['issuer.test', 'half-down.test', '192.0.2.1'])
    expect((await egress({ host, port: 80 }))?.destroy(), host).toBeDefined();
});

test('the deadline ends the wait for a silent proxy, and no tunnel that is open', async () => {
  const { egress } = await start({}, 1000);
  const open = await egress({ host: '192.0.2.1', port: 80 });
  await expect(egress({ host: '192.0.2.3', port: 80 })).rejects.toThrow('did not answer in time');
  await sleep(10);
  expect(open.destroyed).toBe(false);
  open.destroy();
});

test.each([
  [{ url: 'proxy.test:3128' }, 'write an http:// or https:// URL'],
  [{ url: 'http://ann:hush@proxy.test' }, 'remove the credentials'],
  [{ url: 'http://proxy.test/proxy.pac' }, 'only a scheme, a host and a port'],
  ...['a.test,b.test', 'a.test:443', '10.0.0.0/33', '10.0.0', '*'].map((entry) => [
    { noProxy: [entry] },
    'write one domain, address or CIDR range',
  ]),
])('%j is refused', (spec, message) => {
  expect(() => compileEgressProxy({ url: 'http://proxy.test', ...spec }, {})).toThrow(message);
});
