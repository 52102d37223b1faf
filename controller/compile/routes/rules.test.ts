import { expect, test } from 'vitest';
import { gateway, ourClass, route, service, World } from '../testing/world.ts';

const request = (edits) => ({ type: 'RequestHeaderModifier', requestHeaderModifier: edits });
const response = (edits) => ({ type: 'ResponseHeaderModifier', responseHeaderModifier: edits });
const rewrite = (urlRewrite) => ({ type: 'URLRewrite', urlRewrite });
const redirect = (requestRedirect) => ({ type: 'RequestRedirect', requestRedirect });
const fullPath = (replaceFullPath) => ({ path: { type: 'ReplaceFullPath', replaceFullPath } });
const filtered = (...filters) => ({ filters });
const policyFilter = (kind) => ({
  type: 'ExtensionRef',
  extensionRef: { group: 'gateway.sluice.dev', kind, name: 'p' },
});

function compile(kind, rule) {
  const world = new World([
    ourClass,
    gateway(),
    service('web'),
    route(`${kind} shop`, { rules: [{ backendRefs: [{ name: 'web', port: 80 }], ...rule }] }),
  ]);
  return {
    ...world.reports.get(`${kind}/default/shop`),
    rules: world.resource(`httpRoute:${kind}/default/shop`)?.rules,
  };
}

const refused = [
  [
    'a line break in a header value',
    filtered(request({ set: [{ name: 'a', value: 'b\r\nc: d' }] })),
    'filters[0].requestHeaderModifier.set[0].value',
  ],
  [
    'a header value beyond ASCII',
    filtered(response({ add: [{ name: 'a', value: 'č' }] })),
    'filters[0].responseHeaderModifier.add[0].value',
  ],
  ['a pseudo-header', filtered(request({ remove: [':path'] })), 'filters[0].requestHeaderModifier.remove[0]'],
  [
    'setting Content-Length',
    filtered(request({ set: [{ name: 'Content-Length', value: '0' }] })),
    'filters[0].requestHeaderModifier.set[0].name',
  ],
  [
    'removing Transfer-Encoding',
    filtered(response({ remove: ['Transfer-Encoding'] })),
    'filters[0].responseHeaderModifier.remove[0]',
  ],
  ['removing Host', filtered(request({ remove: ['Host'] })), 'filters[0].requestHeaderModifier.remove'],
  [
    'a Host that is no host',
    filtered(request({ set: [{ name: 'Host', value: 'a.test/b' }] })),
    'filters[0].requestHeaderModifier',
  ],
  [
    'two actions on one header',
    filtered(request({ add: [{ name: 'A', value: 'b' }], remove: ['a'] })),
    'filters[0].requestHeaderModifier.remove[0]',
  ],
  [
    'a space in a path',
    filtered(rewrite(fullPath('/a HTTP/1.1'))),
    'filters[0].urlRewrite.path.replaceFullPath',
  ],
  [
    'a path with no slash',
    filtered(redirect(fullPath('@example.org'))),
    'filters[0].requestRedirect.path.replaceFullPath',
  ],
  [
    'an unknown redirect status',
    filtered(redirect({ statusCode: 200 })),
    'filters[0].requestRedirect.statusCode',
  ],
  ['a redirect with a rewrite', filtered(redirect({}), rewrite({})), 'filters[1]'],
  ['a repeated filter', filtered(request({}), request({})), 'filters[1]'],
  ['a filter with no body', filtered({ type: 'CORS' }), 'filters[0]'],
  [
    'an origin with a path',
    filtered({ type: 'CORS', cors: { allowOrigins: ['https://a.test/'] } }),
    'filters[0].cors.allowOrigins[0]',
  ],
  ['an extension of another kind', filtered(policyFilter('Widget')), 'filters[0].extensionRef'],
  [
    'a policy on one backend',
    { backendRefs: [{ name: 'web', port: 80, filters: [policyFilter('AuthPolicy')] }] },
    'backendRefs[0].filters[0]',
  ],
  [
    'replacing the prefix of an exact match',
    {
      matches: [{ path: { type: 'Exact', value: '/a' } }],
      ...filtered(rewrite({ path: { type: 'ReplacePrefixMatch', replacePrefixMatch: '/b' } })),
    },
    'filters[0].urlRewrite.path.type',
  ],
  [
    'a cookie name that adds an attribute',
    { sessionPersistence: { sessionName: 'a; Domain=test' } },
    'sessionPersistence.sessionName',
  ],
  ['a timeout that is no duration', { timeouts: { request: 'soon' } }, 'timeouts.request'],
  ['retrying a success', { retry: { codes: [200] } }, 'retry.codes[0]'],
];

test.each(refused)('%s makes its rule answer 500', (_, rule, field) => {
  for (const kind of ['HTTPRoute', 'GRPCRoute']) {
    const { problems, rules } = compile(kind, rule);
    // A GRPCRoute lacks some of these fields, which is reported as well.
    const faults = problems.filter(({ reason }) => kind === 'HTTPRoute' || reason !== 'UnsupportedField');
    expect(faults.map((each) => each.field)).toEqual([`spec.rules[0].${field}`]);
    expect(rules).toMatchObject([{ broken: expect.any(String), backends: [], filters: [] }]);
  }
});

test.each([
  [
    'a back-reference',
    { headers: [{ name: 'a', type: 'RegularExpression', value: '(a)\\1' }] },
    'RE2 syntax',
  ],
  [
    'an expression that is too large',
    { path: { type: 'RegularExpression', value: '/a{1000}b{1000}c{1000}' } },
    'at most 2000',
  ],
  ['a bad gRPC expression', { method: { type: 'RegularExpression', service: '(' } }, 'RE2 syntax'],
  ['an unknown method', { method: 'BREW' }, 'use one of GET'],
  ['a path that no request has', { path: { value: 'admin' } }, 'start it with "/"'],
])('a route whose only match has %s is not accepted', (_, match, fix) => {
  const { status, rules } = compile('HTTPRoute', { matches: [match] });
  expect(status.parents[0].conditions.map(({ type }) => type)).toEqual(['Accepted', 'ResolvedRefs']);
  expect(status.parents[0].conditions[0]).toMatchObject({
    status: 'False',
    reason: 'UnsupportedValue',
    message: expect.stringContaining(fix),
  });
  expect(rules).toBeUndefined();
});

test('no message quotes the value of a header, which may be a credential', () => {
  const report = compile(
    'HTTPRoute',
    filtered(request({ set: [{ name: 'Authorization', value: 'Bearer hunter2\n' }] })),
  );
  expect(report.problems).toHaveLength(1);
  expect(JSON.stringify(report)).not.toContain('hunter2');
});
