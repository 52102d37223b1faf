import { expect, test } from 'vitest';
import { httpRoute, listener, rule, streamRoute } from '../../dataplane/testing/resources.ts';
import { Capabilities, translateDelta } from './capabilities.ts';

const FIELDS = ['AuthPolicy.config.authentication.proof', 'rule.retry.budget', 'consumer.config.cidrs'];
const old = new Capabilities([], FIELDS);
const auth = (method) => ({
  type: 'policy',
  id: 'p',
  kind: 'AuthPolicy',
  config: { authentication: [{}, method] },
});

test('a listed field is required only where it is set, and only of a proxy that does not name it', () => {
  expect(old.restrict(auth({ proof: false }))).toEqual([{ type: 'policy', id: 'p', kind: 'Broken' }]);
  expect(old.restrict(auth({}))).toEqual([auth({})]);
  expect(new Capabilities(FIELDS, FIELDS).missingFor(auth({ proof: true }))).toEqual([]);
  const [{ rules }] = old.restrict(httpRoute('a', [rule({ retry: { budget: 1 } }), rule({ retry: {} })]));
  expect(rules.map(({ broken }) => broken)).toEqual([
    'this proxy is too old for rule.retry.budget',
    undefined,
  ]);
});

test('a Consumer is withheld, and taken from a proxy that has it', () => {
  const consumer = (config) => ({ type: 'consumer', id: 'c', config });
  const delta = { upserts: [consumer({ cidrs: [] })], removals: [] };
  const translated = translateDelta(delta, () => consumer({}), old.restrict.bind(old));
  expect(translated).toEqual({ upserts: [], removals: ['consumer:c'] });
});

test.for([
  [httpRoute('a'), { rules: [{ backends: [], broken: 'this proxy is too old for future' }] }],
  [streamRoute('a', 'app'), { backends: [{ weight: 1 }] }],
  [listener(443, { tls: { certificates: [{}] } }), { port: 443, tls: { certificates: [] } }],
])('what a route or a listener requires closes all of it (%#)', ([resource, closed]) => {
  const restricted = old.restrict({ ...resource, requires: ['future'] });
  expect(restricted).toMatchObject([closed]);
  expect(JSON.stringify(restricted)).not.toContain('"app"');
});
