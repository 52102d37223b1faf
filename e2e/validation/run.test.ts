import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, send, startBackend } from '../../dataplane/testing/index.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { ROOT, runSluice } from '../testing/sluice.ts';
import { JSON_TYPE } from './gateway.testing.ts';

test("serves GitHub's description from a compressed ConfigMap, and logs GraphQL operations", async () => {
  const description = readFileSync(join(ROOT, 'node_modules/@octokit/openapi/generated/api.github.com.json'));
  expect(description.length).toBeGreaterThan(2 ** 20);
  const [app, port] = [await startBackend(), await freePort()];
  const binaryData = { 'github.json.gz': gzipSync(description).toString('base64') };
  const manifests = [
    gateway(port),
    backend('app', app.port),
    route('github', 'app', { matches: [{ path: { value: '/' } }] }),
    route('graphql', 'app'),
    { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'specs' }, binaryData },
    policy('ValidationPolicy', 'github', {
      openAPI: { configMapRef: { name: 'specs', key: 'github.json.gz' } },
    }),
    policy('ValidationPolicy', 'graphql', { graphQL: { maxDepth: 2 } }),
  ];
  const sluice = await runSluice(manifests);
  onTestFinished(() => sluice.stop());
  const call = (method: string, path: string, body?: object) =>
    send(`http://127.0.0.1:${port}${path}`, {
      method,
      headers: JSON_TYPE,
      body: body && JSON.stringify(body),
    });

  const issues = '/repos/a/b/issues';
  const { json } = await call('POST', issues, { body: 5 });
  expect(json.errors.map(({ field }) => field)).toEqual(['body.title', 'body.body']);
  expect((await call('GET', `${issues}?state=lost`)).json.errors[0].field).toBe('query.state');
  expect((await call('GET', '/nothing/here')).status).toBe(404);
  expect((await call('DELETE', issues)).status).toBe(405);
  expect(app.requests).toEqual([]);
  expect((await call('POST', issues, { title: 'A fault', labels: ['bug'] })).status).toBe(200);
  expect((await call('GET', `${issues}?state=open&per_page=5`)).status).toBe(200);

  await call('POST', '/graphql', { query: 'query Me { me { name } }' });
  await call('POST', '/graphql', { query: 'query Deep { me { friend { name } } }' });
  await sluice.program.prints(/"operation":"Deep".*\n/, 'stdout');
  expect(sluice.logs().filter(({ operation }) => operation)).toMatchObject([
    { operation: 'Me', status: 200 },
    { operation: 'Deep', status: 400 },
  ]);

  const broken = policy('ValidationPolicy', 'graphql', { jsonSchema: { inline: 'items: {type: text}' } });
  expect(await sluice.write([manifests.slice(0, -1), broken])).toMatch(
    /spec\.jsonSchema.*At #\/items\/type/s,
  );
});
