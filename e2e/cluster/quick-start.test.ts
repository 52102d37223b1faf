import { readFileSync } from 'node:fs';
import { join, matchesGlob } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { tool } from '../../hack/tools/index.ts';
import { run } from '../../hack/tools/process.ts';
import {
  api,
  asYaml,
  kubectl,
  lease,
  leader,
  REPOSITORY,
  settled,
  SYSTEM,
  useCleanCluster,
} from './testing/cluster.ts';
import { gateway, readObjects, route, shopExample, sluiceObject, targeting } from './testing/objects.ts';

useCleanCluster();

it("runs the README's quick start as it is written", async () => {
  const readme = readFileSync(join(REPOSITORY, 'README.md'), 'utf8');
  const section = readme.split(/^## /m).find((text) => text.startsWith('In a cluster\n'));
  const typed = [...section.matchAll(/^```sh\n(.*?)^```/gms)].map(([, commands]) => commands).join('');
  // On standard input, so that the lines after `exec bash` go to that shell, as they would if typed.
  const output = await run('bash', [], { input: typed, cwd: REPOSITORY, env: { SHELLOPTS: 'errexit' } });
  expect(output.match(/HTTP\/1\.1 \d+/g)).toEqual(['HTTP/1.1 401', 'HTTP/1.1 200']);
  expect(output).toMatch(/"X-User-Id": \[\s*"acme"/);
});

it('writes nothing at rest but its Lease, even across a change of leader', async () => {
  await settled('shop', 'web-sluice');
  const before = await writeCounts();
  expect(before.join()).toMatch(/resource="gateways".*subresource="status"/);

  const { leaseTransitions } = (await lease()).spec;
  await kubectl(`delete pod -n ${SYSTEM} ${(await leader()).metadata.name}`);
  await expect.poll(async () => (await lease()).spec.leaseTransitions).toBeGreaterThan(leaseTransitions);
  const renewals = new Set();
  await expect.poll(async () => renewals.add((await lease()).spec.renewTime).size).toBeGreaterThan(4);
  expect(await writeCounts()).toEqual(before);
});

/** The API server's own counts, which include the writes that changed nothing. */
async function writeCounts(): Promise<string[]> {
  const metrics = await (await api.open('GET', '/metrics', { accept: 'text/plain' })).text();
  const ours =
    /group="gateway\.|resource="(services|serviceaccounts|configmaps|secrets|deployments|poddisruptionbudgets|horizontalpodautoscalers)".*subresource=""/;
  return metrics
    .split('\n')
    .filter(
      (line) =>
        /^apiserver_request_total.*verb="(POST|PUT|PATCH|APPLY|DELETE)"/.test(line) && ours.test(line),
    );
}

describe('GitOps', () => {
  const good = shopExample().filter(({ apiVersion }) => apiVersion.startsWith('gateway.'));
  const missing = { name: 'missing', key: 'keys' };
  const broken = [
    route('broken', '0', 'missing'),
    gateway('broken', {
      infrastructure: {
        parametersRef: { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'broken' },
      },
    }),
    sluiceObject('GatewayParameters', 'broken', { pod: { priorityClassName: 'system-node-critical' } }),
    sluiceObject('AuthPolicy', 'broken', {
      targetRefs: targeting('HTTPRoute', 'broken'),
      authentication: [
        {
          name: 'users',
          jwt: { issuer: 'https://login.test', audiences: ['shop'], jwks: { secretRef: missing } },
        },
      ],
    }),
  ];
  const each = (objects: object[], verdict: string) =>
    Object.fromEntries(
      objects.map(({ kind, metadata }) => [
        [kind, metadata.namespace, metadata.name].filter(Boolean).join('/'),
        verdict,
      ]),
    );

  async function flux(args: string[], objects: object[]) {
    return JSON.parse(await run(await tool('flux-apply'), args, { input: asYaml(objects), cwd: REPOSITORY }));
  }

  async function argoHealth(object): Promise<string> {
    const [{ data }] = readObjects('examples/argocd/health-checks.yaml');
    const groupKind = `${object.apiVersion.split('/')[0]}/${object.kind}`;
    const [, check] = Object.entries(parse(data['resource.customizations'])).find(([glob]) =>
      matchesGlob(groupKind, glob),
    );
    const output = await run(await tool('argocd-health'), [check['health.lua']], {
      input: JSON.stringify(object),
    });
    return JSON.parse(output).status;
  }

  const live = async (objects: object[]) =>
    JSON.parse(await kubectl('get -o json -f -', asYaml(objects))).items;

  it("sees no change the second time that Flux's library applies the manifests", async () => {
    const objects = [...shopExample(), ...broken];
    expect(await flux(['apply'], objects)).toMatchObject(each(broken, 'created'));
    await kubectl('wait -n shop --for=condition=Ready=False authpolicy/broken gatewayparameters/broken');
    expect(await flux(['apply'], objects)).toEqual(each(objects, 'unchanged'));
  });

  it("tells good from broken by Flux's own check, and by the example's expressions", async () => {
    const ours = (objects: object[]) =>
      objects.filter(({ apiVersion }) => apiVersion.startsWith('gateway.sluice.dev/'));
    const unaided = await flux(['status'], ours([...good, ...broken]));
    expect(unaided).toEqual({ ...each(ours(good), 'Current'), ...each(ours(broken), 'InProgress') });
    await expect
      .poll(() => flux(['status', 'examples/flux/shop.yaml'], [...good, ...broken]))
      .toEqual({ ...each(good, 'Current'), ...each(broken, 'Failed') });
  });

  it('tells good from broken and from unseen by the Argo CD checks', async () => {
    const objects = await live([...good, ...broken]);
    expect(await Promise.all(objects.map(argoHealth))).toEqual([
      ...good.map(() => 'Healthy'),
      ...broken.map(() => 'Degraded'),
    ]);

    // A dry run gives each object as the API server would store it, before the controller has seen it.
    const dryRun = async (command: string, input: object[]) => {
      const output = await kubectl(`${command} --dry-run=server -o json -f -`, asYaml(input));
      return output
        .split(/^(?=\{)/m)
        .map((text) => JSON.parse(text))
        .flatMap((read) => read.items ?? read);
    };
    const created = await dryRun(
      'create',
      good.map((object) => ({ ...object, metadata: { name: 'new', namespace: 'shop' } })),
    );
    const edited = await dryRun('apply --server-side --force-conflicts', [
      route('broken', '1'),
      gateway('broken', { listeners: [{ name: 'http', port: 81, protocol: 'HTTP' }] }),
      sluiceObject('GatewayParameters', 'broken', { replicas: 1 }),
    ]);
    const unseen = [...created, ...edited];
    expect(await Promise.all(unseen.map(argoHealth))).toEqual(Array(good.length + 3).fill('Progressing'));
  });

  it('stores the examples as they are written, so that Argo CD finds them in sync', async () => {
    const lists = ({ spec }) => Object.values(spec).filter(Array.isArray);
    expect((await live(good)).map(lists).map((each) => new Set(each))).toEqual(
      good.map(lists).map((each) => new Set(each)),
    );
  });
});
