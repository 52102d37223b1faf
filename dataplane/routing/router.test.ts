import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileMatch } from './match.ts';
import { Router } from './router.ts';

function addRoute(router, { name, hostnames = [], matches }) {
  const candidates = matches.map((match, position) => ({
    match: compileMatch(match),
    seniority: name,
    position,
    target: `${name}#${position}`,
  }));
  return router.add('web', hostnames, candidates);
}

/** The specification read literally: test every match of every route, then sort. */
function scan(routes, request) {
  const hostRank = (hostname) => {
    if (hostname === request.host) return 1000;
    return hostname.startsWith('*') && request.host.endsWith(hostname.slice(1)) ? hostname.length : -1;
  };
  const pathRank = ({ type, value }) => {
    if (type === 'Exact') return value === request.path ? 1000 : -1;
    if (type === 'RegularExpression') {
      return new RegExp(`^(?:${value})$`).test(request.path) ? 500 + PATTERN_FOLDERS[value].length : -1;
    }
    const segments = value.split('/').filter(Boolean);
    return segments.every((segment, i) => request.path.split('/')[i + 1] === segment)
      ? segments.join('/').length
      : -1;
  };
  const found = routes.flatMap(({ name, hostnames, matches }) =>
    matches.flatMap(({ path, method, headers, query }, position) => {
      const rank = [hostnames.length ? Math.max(...hostnames.map(hostRank)) : 0, pathRank(path)];
      const holds =
        !rank.includes(-1) &&
        (!method || method === request.method) &&
        headers.every(({ name, value }) => request.headers[request.headers.indexOf(name) + 1] === value) &&
        query.every(({ name, value }) => new URLSearchParams(request.search).get(name) === value);
      return holds ? [{ name, position, rank: [...rank, method ? 1 : 0, headers.length, query.length] }] : [];
    }),
  );
  const byRank = (a, b) => b.rank.map((value, i) => value - a.rank[i]).find(Boolean);
  const [best] = found.sort(
    (a, b) => byRank(a, b) || a.name.localeCompare(b.name) || a.position - b.position,
  );
  return best && `${best.name}#${best.position}`;
}

const PATTERN_FOLDERS = { '/a/[ab]+': '/a', '/a/?b.*': '', '/a/b|/b/a': '', '.*/b': '', '/a/b/.*': '/a/b' };
const path = fc
  .tuple(fc.array(fc.constantFrom('a', 'b', 'ab'), { maxLength: 3 }), fc.boolean())
  .map(([segments, slash]) => `/${segments.join('/')}${slash && segments.length ? '/' : ''}`);
const named = fc
  .subarray(['x', 'y'])
  .map((names) => names.map((name) => ({ type: 'Exact', name, value: '1' })));
const match = fc.record({
  path: fc.oneof(
    fc.record({ type: fc.constantFrom('Exact', 'PathPrefix', 'PathPrefix'), value: path }),
    fc.record({
      type: fc.constant('RegularExpression'),
      value: fc.constantFrom(...Object.keys(PATTERN_FOLDERS)),
    }),
  ),
  method: fc.constantFrom(undefined, undefined, 'GET', 'POST'),
  headers: named,
  query: named,
});
const route = fc.record({
  hostnames: fc.subarray(['a.example.com', '*.example.com', '*.a.example.com', '*.com'], { maxLength: 2 }),
  matches: fc.array(match, { minLength: 1, maxLength: 4 }),
  removed: fc.constantFrom(false, false, true),
});
const request = fc.record({
  host: fc.constantFrom('a.example.com', 'b.a.example.com', 'example.com', 'example.org'),
  path,
  method: fc.constantFrom('GET', 'POST'),
  headers: fc.constantFrom([], ['x', '1'], ['x', '2', 'y', '1'], ['x', '1', 'y', '1']),
  search: fc.constantFrom('', '?x=1', '?x=2&x=1&y=1', '?y=%31&x=1'),
});

test('the index finds what a scan of every match finds, as routes come and go', async () => {
  let matched = 0;
  await fc.assert(
    fc.property(
      fc.array(route, { minLength: 4, maxLength: 25 }),
      fc.array(request, { minLength: 10 }),
      (drawn, requests) => {
        const routes = drawn.map((fields, i) => ({ ...fields, name: `route-${(i * 7) % 26}` }));
        const router = new Router();
        const withdrawals = routes.map((each) => addRoute(router, each));
        routes.forEach(({ removed }, i) => removed && withdrawals[i]());
        for (const each of requests) {
          const expected = scan(
            routes.filter(({ removed }) => !removed),
            each,
          );
          expect(router.find('web', each)).toBe(expected);
          if (expected) matched++;
        }
      },
    ),
    { seed: 3, numRuns: 300 },
  );
  expect(matched).toBeGreaterThan(1000);
});

test('gRPC matches rank by service, then method, then headers', () => {
  const exact = (value) => ({ type: 'Exact', value });
  const router = new Router();
  const matches = [
    {},
    { method: exact('Get') },
    { service: exact('shop.Cart') },
    { service: exact('shop.Cart'), method: { type: 'RegularExpression', value: 'List.*' } },
    { service: exact('shop.Cart'), method: exact('Add') },
  ].map((grpc) => ({ path: { type: 'PathPrefix', value: '/' }, grpc }));
  addRoute(router, { name: 'r', matches });
  const find = (path) => router.find('web', { host: 'a', method: 'POST', path, search: '', headers: [] });
  const paths = ['/shop.Carts/Add', '/other/Get', '/shop.Cart/Get', '/shop.Cart/ListAll', '/shop.Cart/Add'];
  expect(paths.map(find)).toEqual(['r#0', 'r#1', 'r#2', 'r#3', 'r#4']);
});
