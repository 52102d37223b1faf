import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { compileMatch } from '../../dataplane/routing/match.ts';
import { Router } from '../../dataplane/routing/router.ts';
import { ClaimIndex, routingOf } from './claims.ts';
import { requestsOf } from './requests.ts';

const PATHS = ['/', '/a', '/a/b', '/ab'];
const maybe = (...values) => fc.constantFrom(undefined, ...values);
const header = [{ name: 'beta', type: 'Exact', value: '1' }];

const routes = fc.array(
  fc.record({
    host: maybe('a.shop.test', '*.shop.test', '*.test'),
    method: maybe('GET'),
    headers: maybe(header),
    path: fc.oneof(
      fc.record({ type: fc.constantFrom('Exact', 'PathPrefix'), value: fc.constantFrom(...PATHS) }),
      fc.record({ type: fc.constant('RegularExpression'), value: fc.constantFrom('/a/.*', '/a.*') }),
    ),
  }),
  { minLength: 1, maxLength: 10 },
);

const requests = fc.record({
  host: fc.constantFrom('a.shop.test', 'b.shop.test', 'other'),
  path: fc.constantFrom(...PATHS, '/a/b/c'),
  method: fc.constantFrom('GET', 'POST'),
  headers: maybe(header),
});

test("the claim that wins a request is the router's choice", async () => {
  const property = fc.property(routes, requests, (specs, { host, path, method, headers }) => {
    const router = new Router();
    const resources = specs.map(({ host: hostname, ...match }, index) => {
      const [id, hostnames] = [String(index), hostname ? [hostname] : []];
      router.add('http', hostnames, [{ match: compileMatch(match), seniority: id, position: 0, target: id }]);
      const attachments = [{ listener: 'http', hostnames, policies: [[]] }];
      return {
        type: 'httpRoute',
        id,
        seniority: id,
        attachments,
        rules: [{ matches: [match], backends: [] }],
      };
    });
    const index = new ClaimIndex(
      routingOf([[{ type: 'listener', id: 'http', port: 80, protocol: 'HTTP' }, ...resources]]),
    );
    const asked = requestsOf('80', host, { path: { type: 'Exact', value: path }, method, headers });
    const sent = { host, path, method, search: '', headers: headers ? ['beta', '1'] : [] };
    expect(index.winner(asked)?.route).toBe(router.find('http', sent));
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});
