import { expect, it } from 'vitest';
import { route } from '../testing/manifests.ts';
import { startOrigin, startSite } from './testing/site.ts';

const OVERRIDES = {
  'x-original-url': '/admin',
  x_rewrite_url: '/admin',
  'x-http-method-override': 'DELETE',
  'x-original-host': 'internal',
};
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

it.each([
  ["a composition's call", { compression: {} }, composition],
  ['a stored GraphQL operation', { graphQL: { operation: { inline: '{ a }' } } }, []],
  ['a SOAP call', { xml: { root: 'r', soap: { path: '/soap' } } }, []],
])("a caller's headers cannot change the path, host or method of %s", async (_, spec, objects) => {
  const origin = await startOrigin();
  const { post } = await startSite(origin.port, spec, objects);
  await post('/', {}, { ...OVERRIDES, 'x-kept': 'yes' });
  const [{ headers }] = origin.requests;
  expect(['x-kept', ...Object.keys(OVERRIDES)].filter((name) => name in headers)).toEqual(['x-kept']);
});
