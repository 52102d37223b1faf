import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { backend, gateway, route, toYaml } from '../../../e2e/testing/manifests.ts';
import { MIB } from '../bodies.ts';
import { requestTest } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, times } from '../trial.ts';

const SITE = [gateway(8080), backend('backend', 3000), route('plain', 'backend')];
const CASE = { request: { url: 'http://a:8080/plain' }, expect: { status: 200 } };

/** The exit code, and what was printed. */
async function ran(rig: Rig, args: string[]): Promise<Outcome> {
  const run = rig.launch(args);
  return `${(await run.ended) ?? run.death} ${run.program.stderr}${run.program.stdout}`;
}

function tested(rig: Rig, cases: object[]): Promise<Outcome> {
  const folder = rig.scratch({ 'site.yaml': toYaml(SITE), 'cases.json': requestTest(cases) });
  return ran(rig, ['test', join(folder, 'cases.json')]);
}

async function explained(rig: Rig, routes: object[], ...flags: string[]) {
  const folder = rig.scratch({ 'site.json': JSON.stringify([SITE, routes].flat(2)) });
  const run = rig.launch(['explain', CASE.request.url, '-f', folder, '-o', 'json', ...flags]);
  await run.ended;
  return run.program.stdout;
}

const tool = { at: false, withinMs: 10_000 } as const;
const suite = { ...tool, row: 'testing.md: Cases in', limit: '10,000' };

export const tools: Area = {
  name: 'tools',
  trials: [
    {
      ...suite,
      what: 'cases in a RequestTest',
      above: /^2 .*cases.*10,?000/s,
      // More would be refused for the size of the document.
      farSize: 90_000,
      attempt: (count, rig) =>
        tested(
          rig,
          times(count, (i) => ({ name: `c${i}`, ...CASE })),
        ),
    },
    {
      ...suite,
      what: 'repeats of a case',
      above: /^2 .*repeat.*10,?000/s,
      attempt: (repeat, rig) => tested(rig, [{ name: 'a', repeat, ...CASE }]),
    },
    {
      ...tool,
      row: 'testing.md: Near misses',
      limit: '20',
      what: 'near misses',
      above: /^20$/,
      farSize: 1000,
      async attempt(count, rig) {
        const matches = (i: number) => [
          { path: { value: '/plain' }, headers: [{ name: 'x', value: `${i}` }] },
        ];
        const routes = times(count, (i) => route(`r${i}`, 'backend', { matches: matches(i) }));
        return String(JSON.parse(await explained(rig, routes)).nearMisses.length);
      },
    },
    {
      ...tool,
      row: 'testing.md: Upstream body shown',
      limit: '2,000',
      what: 'an upstream body to show',
      above: /^2000$/,
      farSize: 100_000,
      async attempt(size, rig) {
        const { upstream } = JSON.parse(await explained(rig, [], '--data', 'a'.repeat(size)));
        return String(upstream[0].body.replace('...', '').length);
      },
    },
    {
      ...tool,
      row: 'testing.md: An imported description',
      limit: '1 MiB',
      what: 'a description to import',
      above: /^[12] .*MiB/s,
      farSize: 20 * MIB,
      attempt(size, rig) {
        const info = { title: 'a', version: '1', description: randomBytes(size).toString('base64') };
        const paths = { '/a': { get: { responses: { 200: { description: 'a' } } } } };
        const folder = rig.scratch({ 'a.json': JSON.stringify({ openapi: '3.1.0', info, paths }) });
        return ran(rig, ['import', 'openapi', join(folder, 'a.json')]);
      },
    },
  ],
};
