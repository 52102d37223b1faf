import { expect, test } from 'vitest';
import { gateway, object, ourClass, route, service } from '../../controller/compile/testing/world.ts';
import { createCompiler } from '../../controller/compiler.ts';
import { keyOf } from '../../controller/objects.ts';
import { GatewayProgress } from '../../controller/status/gateway-progress.ts';
import { GatewayStream } from '../../controller/stream/gateway-stream.ts';
import * as testing from '../../dataplane/testing/index.ts';
import { releasedSources, serveStream } from '../testing/released.ts';
import { ROOT } from '../testing/sluice.ts';

const { backend, endpoints, freePort, httpRoute, listener, prefix, rule, send, settings, startBackend } =
  testing;

const VERSIONS = [
  ['released', releasedSources],
  ['current', () => ROOT],
];

test.for(VERSIONS)('a %s proxy serves a Composition through its edits', async ([, sources]) => {
  const app = await startBackend((request, response) => response.end(JSON.stringify(request.url)));
  const port = await freePort();
  const stream = new GatewayStream();
  const compiler = createCompiler({ inCluster: false });
  const compile = (...objects) => {
    const changes = objects.map((each) => ({ key: keyOf(each), object: each }));
    const delta = compiler.apply(changes).configs.get('default/edge');
    stream.publish(delta);
    return delta;
  };
  const calling = (path) =>
    object('Composition home', {
      spec: { calls: [{ name: 'a', path, backendRef: { name: 'app', port: 80 } }] },
    });
  const backendRefs = [{ group: 'gateway.sluice.dev', kind: 'Composition', name: 'home' }];
  compile(
    ourClass,
    gateway('edge', { listeners: [{ name: 'web', port, protocol: 'HTTP' }] }),
    service('app'),
    route('HTTPRoute home', { rules: [{ backendRefs }] }),
    calling('/one'),
  );
  stream.publish({ upserts: [endpoints('default/app:80', app.port)], removals: [] });
  const { startProxy, applied, logs } = await serveStream(stream);
  await startProxy(sources());
  const get = () => applied().then(() => send(`http://127.0.0.1:${port}`));
  expect((await get()).text).toBe('{"a":"/one"}');

  expect(compile(calling('/two'))).toMatchObject({ upserts: [{ type: 'destination' }], removals: [] });
  expect((await get()).text).toBe('{"a":"/two"}');
  const [{ view }] = stream.proxies;
  expect(Buffer.concat(stream.snapshot(view)).toString()).toContain('/two');

  compile(calling('/{'));
  expect((await get()).status).toBe(500);
  expect(logs.filter(({ level }) => level > 30)).toEqual([]);
});

test.for(VERSIONS)('a %s proxy has closed what it cannot enforce, and gets all else', async ([, sources]) => {
  const app = await startBackend();
  const port = await freePort();
  const requires = ['future'];
  const on = (path, fields = {}) => rule({ matches: [prefix(path)], ...fields });
  const to = (target) => ({ backends: [{ ...target, weight: 1 }] });
  const narrow = listener(port, { id: 'narrow', hostname: 'narrow.test' });
  const stream = new GatewayStream();
  const publish = (...upserts) => stream.publish({ upserts: upserts.flat(), removals: [] });
  publish(
    settings(),
    listener(port),
    narrow,
    httpRoute('narrow', [rule()], { listener: 'narrow' }),
    backend('app', app.port),
    backend('new', app.port, { requires }),
    { type: 'future', id: 'a' },
    { type: 'policy', id: 'Future/default/a', kind: 'Future', config: {} },
    { type: 'destination', id: 'Future/default/b', kind: 'Future', config: {}, backends: [] },
    httpRoute('policy', [on('/policy')], { policies: ['Future/default/a'] }),
    httpRoute('all', [
      on('/'),
      on('/rule', { requires }),
      on('/filter', { filters: [{ type: 'Future' }] }),
      on('/backend', to({ backend: 'new' })),
      on('/destination', to({ destination: 'Future/default/b' })),
    ]),
  );
  const progress = new GatewayProgress({ metadata: {} }, stream, false, () => {});
  const { startProxy, applied, logs } = await serveStream(stream);
  await startProxy(sources());
  const status = async (path, headers = {}) =>
    applied().then(async () => (await send(`http://127.0.0.1:${port}`, { path, headers })).status);
  for (const path of ['/policy', '/rule', '/filter', '/backend', '/destination'])
    expect([path, await status(path)]).toEqual([path, 500]);
  expect(await status('/')).toBe(200);
  expect(app.requests).toHaveLength(1);
  const closed = 'backend new (needs future) and 4 more';
  expect(logs).toContainEqual(expect.objectContaining({ closed }));
  progress.review();
  expect(progress.state.pending.message).toContain(`is too old for ${closed}`);

  publish(
    { ...narrow, requires },
    settings({ requires, limits: { headBytes: 1 } }),
    backend('new', app.port),
  );
  expect(await status('/', { host: 'narrow.test' })).toBe(404);
  expect(await status('/backend')).toBe(200);
  publish(narrow);
  expect(await status('/', { host: 'narrow.test' })).toBe(200);
});

test.for(VERSIONS)(
  'a %s proxy evaluates no expression that is too new for it',
  async ([version, sources]) => {
    const app = await startBackend((request, response) => response.end('{}'));
    const port = await freePort();
    const backendRef = { name: 'app', port: 80 };
    const targetRef = (name) => ({ group: 'gateway.networking.k8s.io', kind: 'HTTPRoute', name });
    const to = (name, ref = backendRef) => ({
      ...route(`HTTPRoute ${name}`, {
        rules: [{ matches: [{ path: { value: `/${name}` } }], backendRefs: [ref] }],
      }),
      metadata: { name, namespace: 'default', labels: { team: 'a' } },
    });
    const limits = [{ name: 'all', requests: 9, window: '1m', by: ['route.labels.team'] }];
    const objects = [
      ourClass,
      gateway('edge', { listeners: [{ name: 'web', port, protocol: 'HTTP' }] }),
      ...['app', 'hashed'].map((name) => service(name)),
      ...['plain', 'policy', 'canary'].map((name) => to(name)),
      to('hash', { name: 'hashed', port: 80 }),
      to('composition', { group: 'gateway.sluice.dev', kind: 'Composition', name: 'home' }),
      object('RateLimitPolicy all', { spec: { targetRefs: [targetRef('policy')], limits } }),
      object('Canary next', {
        spec: { targetRef: targetRef('canary'), backendRef, steps: [5], stickyBy: 'request.id' },
      }),
      object('Composition home', {
        spec: { calls: [{ name: 'a', path: '/', backendRef }], response: 'route.labels.team' },
      }),
      object('BackendPolicy hashed', {
        spec: {
          targetRefs: [{ group: '', kind: 'Service', name: 'hashed' }],
          loadBalancer: { algorithm: 'ConsistentHash', hashBy: 'consumer.name' },
        },
      }),
    ];
    const changes = objects.map((each) => ({ key: keyOf(each), object: each }));
    const delta = createCompiler({ inCluster: false }).apply(changes).configs.get('default/edge');
    const labelled = delta.upserts.filter(({ labels }) => labels).map(({ id }) => id.split('/')[2]);
    expect(labelled.sort()).toEqual(['composition', 'policy']);

    const stream = new GatewayStream();
    stream.publish(delta);
    stream.publish({
      upserts: ['app', 'hashed'].map((name) => endpoints(`default/${name}:80`, app.port)),
      removals: [],
    });
    const { startProxy, applied } = await serveStream(stream);
    await startProxy(sources());
    await applied();
    for (const name of ['plain', 'policy', 'canary', 'hash', 'composition']) {
      const { status } = await send(`http://127.0.0.1:${port}`, { path: `/${name}` });
      expect([name, status]).toEqual([name, version === 'released' && name !== 'plain' ? 500 : 200]);
    }
  },
);
