import { expect, test } from 'vitest';
import { GatewayStream } from '../../controller/stream/gateway-stream.ts';
import { freePort, send, startBackend } from '../../dataplane/testing/index.ts';
import { backend, gateway, policy, route, toYaml } from '../testing/manifests.ts';
import { releasedSources, serveStream } from '../testing/released.ts';
import { sluice } from '../testing/sluice.ts';
import { compile, computes, onGateway, onShop, sets } from './site.testing.ts';

const SITE = [gateway(8080), backend('app', 9000), route('shop', 'app')];
const html = (inline, contentType = 'text/html') => ({ respond: { contentType, body: { inline } } });

test.for([
  [{ forwarding: { upgrades: ['H2C'] } }, 'spec.forwarding.upgrades[0]'],
  [{ request: sets({ 'Content-Length': '1' }) }, 'spec.request.headers.set[0].name'],
  [{ request: sets({ Host: 'a' }) }, 'spec.request.headers.set[0].name'],
  [{ response: sets({ a: '1', A: '2' }) }, 'spec.response.headers.set[1].name'],
  [{ response: sets({ a: 'b\r\nc: d' }) }, 'spec.response.headers.set[0].value'],
  [{ request: computes({ a: 'response.status' }) }, 'spec.request.headers.set[0].expression'],
  [{ response: computes({ a: 'response.json.a' }) }, 'spec.response.headers.set[0].expression'],
  [{ when: "identity.tier == 'a'", requireHTTPS: true }, 'spec.when'],
  [html('{{ request.path'), 'spec.respond.body'],
  [html('{{ error.code }}'), 'spec.respond.body'],
  [html('{{ request.path }}', 'text/javascript'), 'spec.respond.body'],
  [{ errors: [{ statuses: [302], body: { inline: 'a' } }] }, 'spec.errors[0].statuses[0]'],
  [{ timeouts: { connect: '0s' } }, 'spec.timeouts.connect'],
])('%j is refused at %s', ([spec, field]) => {
  expect(compile(SITE, onShop(spec)).reports.get('HTTPPolicy/default/shop').problems).toMatchObject([
    { field },
  ]);
});

test('status and check warn of each section that a wider policy loses, and of no other', async () => {
  const wide = { requireHTTPS: true, response: sets({ A: '1', B: '1' }), timeouts: { connect: '1s' } };
  const narrow = onShop({
    requireHTTPS: false,
    response: sets({ a: '2', b: '1', c: '2' }),
    timeouts: { streamIdle: '1s' },
  });
  const dropped = (spec, name) =>
    compile(SITE, onGateway('all', spec), narrow)
      .reports.get(`HTTPPolicy/default/${name}`)
      .status.conditions.find(({ type }) => type === 'GuardsDropped')?.message;
  const loss = "the latter's spec.requireHTTPS, spec.response.headers (a) is dropped";
  for (const name of ['all', 'shop']) {
    expect(dropped(wide, name)).toContain(loss);
    expect(dropped({ ...wide, inheritance: 'Enforced' }, name)).toBeUndefined();
  }
  const { stdout, stderr } = await sluice(['check', '-'], {
    input: toYaml([SITE, onGateway('all', wide), narrow]),
  });
  expect((stdout + stderr).replace(/\s+/g, ' ')).toContain(loss);
});

test('a released proxy closes the rules that have an HTTPPolicy, and serves the others', async () => {
  const port = await freePort();
  const app = backend('app', (await startBackend()).port);
  const listeners = ['a', 'b'].map((name) => ({ name, port, protocol: 'HTTP', hostname: `${name}.test` }));
  const world = compile(
    gateway(port, { listeners }),
    app,
    route('shop', 'app'),
    onGateway('a', { requireHTTPS: true }, 'a'),
  );
  const stream = new GatewayStream();
  stream.publish({ upserts: [...world.configs.get('default/edge').values()], removals: [] });
  await (await serveStream(stream)).startProxy(releasedSources());
  const statusAt = async (host) =>
    (await send(`http://127.0.0.1:${port}/shop`, { headers: { host } })).status;
  expect([await statusAt('a.test'), await statusAt('b.test')]).toEqual([500, 200]);
});

test('check does not call a listener open that redirects to HTTPS', async () => {
  const listeners = [
    { name: 'http', port: 8080, protocol: 'HTTP' },
    { name: 'https', port: 8443, protocol: 'HTTPS', tls: { certificateRefs: [{ name: 'tls' }] } },
  ];
  const { targetRefs } = onGateway('guard', {}, 'https').spec;
  const guard = policy('AuthPolicy', 'guard', {
    targetRefs,
    authorization: [{ name: 'none', expression: 'false' }],
  });
  async function warns(...more) {
    const input = toYaml([gateway(0, { listeners }), SITE.slice(1), guard, ...more]);
    const { stdout, stderr } = await sluice(['check', '--partial', '-'], { input });
    return /guarded\s+by/.test(stdout + stderr);
  }
  expect([await warns(), await warns(onGateway('all', { requireHTTPS: true }))]).toEqual([true, false]);
});
