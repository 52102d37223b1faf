import { describe, expect, it } from 'vitest';
import { CompileError } from './problems.ts';
import { checkExpression } from './fields.ts';

describe('checkExpression', () => {
  it.each([
    ["request.method != 'GET'", 'bool', false],
    ["identity.claims.tenant == request.headers['x-tenant']", 'bool', true],
    ['identity.claims.admin', 'bool', true],
    ['has(identity.subject)', 'bool', true],
    ["['a'].exists(scope, scope in identity.scopes)", 'bool', true],
    ["request.path == '/identity'", 'bool', false],
    ["matches(request.path, '^/a') || request.host.matches('(?i)^b')", 'bool', false],
    ["request.headers[?'x-plan'].orValue('free')", 'string', false],
    ['size(request.query) + 1', 'int', false],
    ['source.ip', 'scalar', false],
    ['identity.scopes', 'any', true],
  ] as const)('accepts %s as %s', (source, type, readsIdentity) => {
    expect(checkExpression(source, type, 'spec.when')).toMatchObject({ readsIdentity });
  });

  it.each([
    ['request.method ==', /line 1, column 18/],
    ['true &&\n  request.method == 1', /line 2, column 3: no such overload: string == int/],
    ["user.name == 'a'", /Unknown variable: user; use request, source, identity/],
    ["request.url == 'a'", /request has no field url; use method, host/],
    ['has(identity.subjet)', /identity has no field subjet/],
    ["request.constructor == 'a'", /no field constructor/],
    ["has(request.headers['x'])", /'name' in request.headers/],
    ["request.headers['X-Tenant'] == 'a'", /write 'x-tenant'/],
    ["'X-Debug' in request.headers", /write 'x-debug'/],
    ['request.path', /gives string, and must give a bool/],
    ["request.path.matches('(?=a)')", /not usable RE2/],
    ["matches(request.path, '(a')", /not usable RE2/],
    ["request.path.matches('a{1000}b{1000}c{1000}')", /more than 2000 instructions/],
    ["request.path.matches(request.headers['x'])", /string literal/],
    [`${'('.repeat(40)}true${')'.repeat(40)}`, /maxDepth/],
    [Array(600).fill('1').join('+') + ' > 1', /maxAstNodes/],
    [`request.path == '${'a'.repeat(4096)}'`, /longer than 4096/],
  ])('refuses case %#, naming the field and the fault', (source, message) => {
    const check = () => checkExpression(source, 'bool', 'spec.when');
    expect(check).toThrow(message);
    expect(check).toThrow(expect.objectContaining({ field: 'spec.when', reason: 'Invalid' }));
    expect(check).toThrow(CompileError);
  });
});
