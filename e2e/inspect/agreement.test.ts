import * as fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, send, startBackend } from '../../dataplane/testing/index.ts';
import { explain } from '../../cli/tools/explain/explain.ts';
import { loadFiles } from '../../cli/tools/inventory/files.ts';
import { backend, gateway, toYaml } from '../testing/manifests.ts';
import { runSluice } from '../testing/sluice.ts';
import { routeOf } from './inventory.testing.ts';

const SERVICES = ['a', 'b', 'c', 'd', 'e', 'f'];
const MAX_ROUTES = 7;
const FILE_LENGTH = 32_000;
const maybe = <T>(...values: T[]) => fc.constantFrom<T | undefined>(undefined, undefined, ...values);

const match = fc.record({
  path: fc.oneof(
    fc.record({
      type: fc.constantFrom('PathPrefix', 'PathPrefix', 'Exact'),
      value: fc.constantFrom('/', '/x', '/x/y', '/xy'),
    }),
    fc.record({ type: fc.constant('RegularExpression'), value: fc.constantFrom('/x/[a-z]+', '/.*y') }),
  ),
  method: maybe('POST'),
  headers: maybe(
    [{ name: 'X-Team', value: 'red' }],
    [{ name: 'x-team', type: 'RegularExpression', value: 'r.*' }],
  ),
  queryParams: maybe([{ name: 'v', value: '2' }]),
});
const rule = fc.record({
  matches: fc.array(match, { minLength: 1, maxLength: 2 }),
  backendRefs: fc.constantFrom(...SERVICES, 'missing').map((name) => [{ name, port: 80 }]),
  filters: maybe([
    { type: 'URLRewrite', urlRewrite: { path: { type: 'ReplaceFullPath', replaceFullPath: '/new' } } },
  ]),
});
const routes = fc.array(
  fc.record({
    rules: fc.array(rule, { minLength: 1, maxLength: 3 }),
    hostnames: maybe(['a.example.com'], ['*.example.com'], ['b.example.com', 'other.test']),
    sectionName: maybe('any', 'named'),
  }),
  { minLength: 3, maxLength: MAX_ROUTES },
);
const request = fc.record({
  host: fc.constantFrom('a.example.com', 'B.example.com', 'c.d.example.com', 'other.test'),
  path: fc.constantFrom(
    '/',
    '/x',
    '/x/',
    '/x/y',
    '/x/y/z',
    '/xy',
    '//x/./y',
    '/%78/y',
    '/x%2Fy',
    '/x/%2e%2e/xy',
  ),
  search: fc.constantFrom('', '?v=2', '?v=1&v=2'),
  method: fc.constantFrom('GET', 'POST'),
  team: maybe('red', 'rose'),
});

test('explain names the backend, path and status that a running proxy gives', async () => {
  const port = await freePort();
  const servers = await Promise.all(SERVICES.map(() => startBackend()));
  const listeners = [
    { name: 'any', protocol: 'HTTP', port },
    { name: 'named', protocol: 'HTTP', port, hostname: 'a.example.com' },
  ];
  const base = [gateway(port, { listeners }), SERVICES.map((name, i) => backend(name, servers[i]!.port))];
  const running = await runSluice(base, { args: ['--access-log', 'off'] });
  onTestFinished(() => running.stop());
  const seen = new Set<unknown>();

  await fc.assert(
    fc.asyncProperty(routes, fc.array(request, { minLength: 25, maxLength: 25 }), async (specs, requests) => {
      // A reload waits two seconds if an object goes or the file shrinks, so spare routes are only detached.
      const objects = Array.from({ length: MAX_ROUTES }, (_, i) => {
        const { rules = [{}], hostnames, sectionName } = specs[i] ?? {};
        return routeOf(`r${i}`, rules, {
          hostnames,
          parentRefs: specs[i] && [{ name: 'edge', sectionName }],
        });
      });
      const text = `${toYaml([base, objects]).padEnd(FILE_LENGTH, '#')}\n`;
      expect(await running.write(text)).toContain('Reloaded');
      const inventory = await loadFiles([running.folder]);
      for (const { host, path, search, method, team } of requests) {
        const headers: Record<string, string> = team ? { 'x-team': team } : {};
        const real = await send(`http://127.0.0.1:${port}`, {
          method,
          path: path + search,
          headers: { ...headers, host },
        });
        const url = `http://${host}:${port}${path}${search}`;
        const { upstream, response } = await explain(inventory, {
          url,
          method,
          headers: Object.entries(headers),
        });
        const service = SERVICES[servers.findIndex((server) => server.port === real.json.port)];
        expect([response?.status, upstream[0]?.backend, upstream[0]?.path], `${method} ${url}`).toEqual([
          real.status,
          service && `default/${service}:80`,
          real.json.url,
        ]);
        seen.add(service ?? real.status);
      }
    }),
    { seed: 9, numRuns: Number(process.env.EXPLAIN_RUNS ?? 12), endOnFailure: true },
  );
  expect([...seen]).toEqual(expect.arrayContaining([...SERVICES, 404, 500]));
});
