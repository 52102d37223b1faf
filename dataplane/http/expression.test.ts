import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import type { Exchange } from './exchange.ts';
import { loadExpression } from './expression.ts';

const claims = JSON.parse(`{
  "tenant": "acme", "level": 3, "ratio": 0.5, "ids": [1, 2], "mixed": [1, "a", null],
  "org": {"constructor": "x", "seats": 10}, "__proto__": {"admin": true}, "https://example.com/role": "ops"
}`);

const request = {
  method: 'POST',
  host: 'shop.example.com',
  authority: 'Shop.example.com:8080',
  bodyLength: 12,
  path: '/orders/7',
  search: '?page=2&page=3&q=a%20b&__proto__=p',
  clientAddress: '192.0.2.1',
  headers: ['x-tenant', 'acme', 'accept', 'a', 'accept', 'b', 'cookie', 'a=1', 'cookie', 'b=2'],
  identity: { subject: 'ada', scopes: ['read'], claims, tier: 'gold', method: 'users' },
};

async function evaluate(source: string, overrides: object = {}): Promise<unknown> {
  return (await loadExpression(source))({ ...request, ...overrides } as unknown as Exchange);
}

describe('expressions', () => {
  it.each([
    ['request.method', 'POST'],
    ['request.host', 'shop.example.com'],
    ['request.path', '/orders/7'],
    ['source.ip', '192.0.2.1'],
    ["request.headers['accept']", 'a, b'],
    ['request.headers.host', 'Shop.example.com:8080'],
    ["request.headers['content-length']", '12'],
    ['request.headers.cookie', 'a=1; b=2'],
    ['request.query["page"]', '2'],
    ['request.query.q', 'a b'],
    ["request.query['__proto__']", 'p'],
    ['identity.subject', 'ada'],
    ['identity.scopes', ['read']],
    ['identity.tier', 'gold'],
    ['identity.method', 'users'],
    ['identity.claims.level', 3],
    ['identity.claims.org', { constructor: 'x', seats: 10 }],
    ["identity.claims['https://example.com/role']", 'ops'],
    ["request.headers['missing']", undefined],
    ["request.headers['constructor']", undefined],
    ['request.query.toString', undefined],
    ['identity.claims.admin', undefined],
    ['identity.claims.constructor', undefined],
  ])('reads %s alike with and without the evaluator', async (source, value) => {
    expect(await evaluate(source)).toEqual(value);
    expect(await evaluate(`(${source})`)).toEqual(value);
  });

  it.each([
    'identity.claims.level == 3',
    'identity.claims.level == 3.0',
    'identity.claims.level > 2.5 && identity.claims.ratio < 1',
    'identity.claims.level + 1 == 4',
    'identity.claims.level * 0.5 == 1.5',
    'identity.claims.ratio * 4 == 2',
    'identity.claims.level in [1, 3]',
    '2 in identity.claims.ids',
    "'a' in identity.claims.mixed",
    "identity.claims.level != '3'",
    "string(identity.claims.org.seats) == '10'",
    "identity.claims.tenant == request.headers['x-tenant']",
    "!('toString' in request.headers) && !has(identity.claims.admin)",
    "request.path.matches('^/orders/[0-9]+$') && matches(request.host, '(?i)EXAMPLE')",
    "identity.claims.tenant.matches('^[[:alpha:]]+$')",
    "identity.scopes.exists(scope, scope.matches('^\\\\pL+$'))",
    "duration('90s') > duration('1m')",
  ])('holds %s', async (source) => {
    expect(await evaluate(source)).toBe(true);
  });

  it('has no identity before authentication', async () => {
    const anonymous = { identity: undefined };
    expect(await evaluate('has(identity.subject)', anonymous)).toBe(false);
    expect(await evaluate("identity.tier != 'free'", anonymous)).toBeUndefined();
    expect(await evaluate('identity.claims.tenant', anonymous)).toBeUndefined();
  });

  it.each([
    "request.path.matches('^(a+)+$')",
    "matches(request.path, '^(a+)+$')",
    "dyn(request.path).matches('^(a+)+$')",
    "[request.path].exists(path, path.matches('^(a+)+$'))",
    "cel.bind(path, request.path, path.matches('^(a+)+$'))",
  ])('does not backtrack in %s', async (source) => {
    expect(await evaluate(source, { path: `${'a'.repeat(5000)}!` })).toBe(false);
  });

  it('gives up on work that a caller can inflate', async () => {
    const nested = "request.path.split('').all(a, request.path.split('').all(b, a == b)) || true";
    expect(await evaluate(nested, { path: 'a'.repeat(20) })).toBe(true);
    expect(await evaluate(nested, { path: 'a'.repeat(5000) })).toBeUndefined();
    expect(await evaluate(`size([[1]]${'.map(x, x + x + x + x)'.repeat(20)})`)).toBeUndefined();
    expect(
      await evaluate("duration(request.path) > duration('1s')", { path: '1'.repeat(60_000) }),
    ).toBeUndefined();
  });

  it('loads the evaluator and RE2 only for expressions that need them', () => {
    const script = `
      import { createRequire } from 'node:module';
      import { loadExpression } from ${JSON.stringify(new URL('expression.ts', import.meta.url).href)};
      const { cache } = createRequire(process.cwd() + '/');
      for (const source of ['identity.subject', '1 < 2', "request.path.matches('a')"]) {
        await loadExpression(source);
        console.log(['cel-js', 're2js'].filter((name) => Object.keys(cache).some((file) => file.includes(name))).join());
      }`;
    const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], {
      encoding: 'utf8',
    });
    expect(output).toBe('\ncel-js\ncel-js,re2js\n');
  });
});
