import { once } from 'node:events';
import { connect } from 'node:http2';
import { gunzipSync } from 'node:zlib';
import { expect, it, onTestFinished } from 'vitest';
import { bodyBudget } from '../../dataplane/memory/budget.ts';
import { route } from '../testing/manifests.ts';
import { bytesOf, JSON_TYPE, startOrigin, startSite } from './testing/site.ts';

const LONG = 'x'.repeat(600_000);
const removing = { response: { json: { remove: ['secret'] } } };
const composition = [
  route('shop', 'app', {
    matches: [{ path: { value: '/' } }],
    backendRefs: [{ group: 'gateway.sluice.dev', kind: 'Composition', name: 'home' }],
  }),
  {
    kind: 'Composition',
    metadata: { name: 'home' },
    spec: { calls: [{ name: 'a', backendRef: { name: 'app', port: 80 }, path: '/a' }] },
  },
];
const deprecated = { deprecation: { since: '2030-01-01T00:00:00Z' } };
const XML_TYPE = { 'content-type': 'application/xml' };

it.each([
  ['an edited reply', removing, [], `{"a":"${LONG}","secret":1}`, JSON_TYPE],
  ['a composed reply', deprecated, composition, `"${LONG}"`, JSON_TYPE],
  ['a composed and edited reply', removing, composition, `"${LONG}"`, JSON_TYPE],
  [
    'a GraphQL result',
    { graphQL: { operation: { inline: '{ a }' } } },
    [],
    `{"data":{"a":"${LONG}"}}`,
    JSON_TYPE,
  ],
  ['XML', { xml: { root: 'r' } }, [], `<r><a>${LONG}</a></r>`, XML_TYPE],
])('%s stays in the budget until the client has taken it', async (_, spec, objects, body, type) => {
  const { url } = await startSite((await startOrigin(body, type)).port, spec, objects);
  // A window this small holds the reply in the proxy, whatever the kernel would buffer.
  const session = connect(url, { settings: { initialWindowSize: 16_384 } });
  onTestFinished(() => session.destroy());
  const [read, dropped] = [session.request({ ':path': '/' }), session.request({ ':path': '/' })];
  await Promise.all([once(read, 'response'), once(dropped, 'response')]);
  expect(bodyBudget.usedBytes).toBeGreaterThan(2 * LONG.length);

  dropped.destroy();
  expect(String(await bytesOf(read)) === `{"a":"${LONG}"}`).toBe(true);
  await expect.poll(() => bodyBudget.usedBytes).toBe(0);
});

it('sends a large edited reply whole over HTTP/1.1, compressed or not', async () => {
  const origin = await startOrigin(`{"a":"${LONG}","secret":1}`);
  const { open } = await startSite(origin.port, { ...removing, compression: {} });
  const plain = await bytesOf(await open('/'));
  const inflated = gunzipSync(await bytesOf(await open('/', { 'accept-encoding': 'gzip' })));
  expect([plain, inflated].map((bytes) => String(bytes) === `{"a":"${LONG}"}`)).toEqual([true, true]);
});
