import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Agent, request } from 'undici';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { goModuleFiles } from '../../hack/tools/go.ts';
import { gatewayApiCrds } from '../../hack/tools/index.ts';
import { type ApiServer, startApiServer } from '../../hack/tools/testing/api-server.ts';
import { KINDS, watchedKind } from '../../controller/kinds.ts';
import type { KubeObject } from '../../controller/objects.ts';
import { admit } from '../../controller/sources/files/validate/admit.ts';
import { NEWER_RULES } from '../../controller/sources/files/validate/older-gateway-api.ts';
import schemas from '../../crds/gateway-api/schemas.json' with { type: 'json' };
import { API_VERSION, GATEWAY_API_GROUP } from '../../crds/names.ts';
import { type Schema, toSchema } from '../../crds/schema.ts';
import { ROOT } from '../testing/sluice.ts';
import { variants } from './testing/variants.ts';

/** Gateway API has many thousands of variants. SCHEMA_STRIDE=1 tries them all. */
const STRIDE = Number(process.env.SCHEMA_STRIDE ?? 17);

let server: ApiServer;
let dispatcher: Agent;

beforeAll(async () => {
  const ours = join(ROOT, 'charts/sluice/files/crds');
  server = await startApiServer({ crds: [ours, ...(await gatewayApiCrds('experimental'))] });
  dispatcher = new Agent({ connect: { ca: server.ca }, connections: 4 });
});

afterAll(async () => {
  await dispatcher?.close();
  await server?.stop();
});

async function dryRun(object: KubeObject) {
  const { plural, namespaced, group } = watchedKind(object.kind)!;
  const path = `${group ? 'apis' : 'api'}/${object.apiVersion}${namespaced ? '/namespaces/default' : ''}/${plural}`;
  const { statusCode, body } = await request(`${server.url}/${path}?dryRun=All&fieldValidation=Strict`, {
    dispatcher,
    method: 'POST',
    headers: { authorization: `Bearer ${server.token}`, 'content-type': 'application/json' },
    body: JSON.stringify(object),
  });
  const reply = (await body.json()) as KubeObject;
  expect([201, 400, 422], JSON.stringify(reply)).toContain(statusCode);
  return { accepted: statusCode === 201, reply };
}

const OLDER_FORM = new RegExp([...NEWER_RULES, 'caCertificateRefs in body should have at least 1'].join('|'));

/** Requires the same verdict and, of what is accepted, the same `compared` field after defaults. */
async function expectAgreement(objects: KubeObject[], compared = 'spec'): Promise<void> {
  const verdicts = await Promise.all(
    objects.map(async (object) => {
      const { accepted, reply } = await dryRun(object);
      const ours = (await admit(JSON.parse(JSON.stringify(object))))!;
      // Files also take what was written for older CRDs.
      if (!accepted && OLDER_FORM.test(String(reply.message)) && ours.faults.length === 0) return accepted;
      const context = JSON.stringify({ object, ours: ours.faults, theirs: reply.message }).slice(0, 1500);
      const kept = ours.faults.length === 0 ? ours.object![compared] : 'refused';
      expect.soft(kept, context).toEqual(accepted ? reply[compared] : 'refused');
      return accepted;
    }),
  );
  expect(new Set(verdicts)).toEqual(new Set([true, false]));
}

function objectsOf(apiVersion: string, kind: string, schema: Schema): KubeObject[] {
  return Array.from(variants(schema), (spec) => ({ apiVersion, kind, metadata: { name: 'sample' }, spec }));
}

describe('our CRDs', () => {
  test.each(KINDS)(
    '$kind gets the same verdict from files as from the API server',
    async ({ kind, schema }) => {
      await expectAgreement(objectsOf(API_VERSION, kind, toSchema(schema().spec)));
    },
  );

  test('a new object has observedGeneration -1, and kubectl shows its columns', async () => {
    const consumer = { apiVersion: API_VERSION, kind: 'Consumer', metadata: { name: 'acme' } };
    const spec = { tier: 'gold', apiKeys: [{ sha256: 'ab'.repeat(32) }] };
    const created = await server.kubectl(
      ['create', '-f', '-', '-o', 'json'],
      JSON.stringify({ ...consumer, spec }),
    );
    expect(JSON.parse(created).status).toEqual({ observedGeneration: -1 });
    expect(await server.kubectl(['get', 'sluice'])).toMatch(/NAME .*READY +REASON +AGE\n\S*acme /);
  });
});

describe('Gateway API kinds get the same verdict and defaults from files as from the API server', () => {
  test('variants of every field', async () => {
    const all = schemas.flatMap(({ kind, versions, spec }) =>
      objectsOf(`${GATEWAY_API_GROUP}/${versions[0]}`, kind, spec as Schema),
    );
    await expectAgreement(all.filter((_, index) => index % STRIDE === 0));
  }, 600_000);

  test("the project's own valid and invalid examples", async () => {
    const folders = [
      ...['gateway', 'httproute', 'tlsroute', 'referencegrant'].map(
        (kind) => `hack/invalid-examples/standard/${kind}`,
      ),
      ...['http-redirect-rewrite', 'http-routing', 'grpc-routing', 'tls-routing'].map(
        (name) => `examples/standard/${name}`,
      ),
    ].map((path) => goModuleFiles('conformance', 'sigs.k8s.io/gateway-api', path));
    const objects = (await Promise.all(folders))
      .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
      .filter((path) => path.endsWith('.yaml'))
      .flatMap((path) => parseAllDocuments(readFileSync(path, 'utf8')).map((document) => document.toJS()))
      .filter((object) => object?.apiVersion?.startsWith(`${GATEWAY_API_GROUP}/`) && watchedKind(object.kind))
      .map((object) => ({ ...object, metadata: { name: object.metadata.name } }));
    expect(objects.length).toBeGreaterThan(40);
    await expectAgreement(objects);
  });
});

test('Secrets, Services and metadata get the same verdict from files as from the API server', async () => {
  const core = (kind: string, rest: object) => ({
    apiVersion: 'v1',
    kind,
    metadata: { name: 'sample' },
    ...rest,
  });
  const services = [
    { ports: [{ port: 80 }] },
    { ports: [{ port: 80 }, { port: 81 }] },
    { ports: [{ port: 0 }] },
    { ports: [{ port: '80' }] },
    { prots: [{ port: 80 }] },
    {},
    { clusterIP: 'None' },
    { type: 'ExternalName', externalName: 'shop.example.com.' },
    { type: 'ExternalName', externalName: 'https://shop.example.com' },
  ];
  const secrets = [
    { data: { a: 'YQ==' }, stringData: { a: 'b', c: 'é' } },
    { data: { a: 'not base64' } },
    { data: { a: 'YQ' } },
    { stringData: { a: 1 } },
    { stringData: { 'a b': 'c' } },
    { type: 'kubernetes.io/tls', stringData: { 'tls.crt': 'a' } },
  ];
  const metadata = [
    { name: 'Upper' },
    { name: 'a', lables: {} },
    { name: 'a', labels: { 'a b': 'c' } },
    { name: 'a', labels: { a: 'b c' } },
    { name: 'a', labels: { 'example.com/A_b': '' }, annotations: { 'Example.com/a': 'b c' } },
  ];
  await expectAgreement(
    [
      ...services.map((spec) => core('Service', { spec })),
      ...secrets.map((rest) => core('Secret', rest)),
      ...metadata.map((fields) => core('ConfigMap', { metadata: fields })),
    ],
    'data',
  );
});
