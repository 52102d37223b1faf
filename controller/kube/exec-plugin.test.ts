import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { KubeClient } from './client.ts';
import { findCluster } from './credentials.ts';

const apiVersion = 'client.authentication.k8s.io/v1';
// Its token counts its runs.
const PLUGIN = `#!/bin/sh
cd "$(dirname "$0")"
echo "$KUBERNETES_EXEC_INFO" >> runs
printf '{"status":{"token":"run-%d","expirationTimestamp":"%s"}}' "$(wc -l < runs)" "$EXPIRES"`;

async function setUp(exec = {}, { script = PLUGIN, user = {} } = {}) {
  const refused = new Set();
  const server = createServer(({ headers: { authorization } }, response) =>
    response.writeHead(refused.has(authorization) ? 401 : 200).end(JSON.stringify(authorization)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const folder = mkdtempSync(join(tmpdir(), 'sluice-exec-'));
  mkdirSync(join(folder, 'bin'));
  writeFileSync(join(folder, 'bin/plugin'), script, { mode: 0o755 });
  writeFileSync(join(folder, 'ca'), 'authority');
  const url = `http://127.0.0.1:${server.address().port}`;
  const extensions = [{ name: 'client.authentication.k8s.io/exec', extension: { audience: 'a' } }];
  const cluster = {
    server: url,
    'insecure-skip-tls-verify': true,
    'certificate-authority': 'ca',
    extensions,
  };
  const file = join(folder, 'config');
  const config = {
    clusters: [{ name: 'c', cluster }],
    users: [{ name: 'u', user: { exec: { apiVersion, command: './bin/plugin', ...exec }, ...user } }],
    contexts: [{ name: 'x', context: { cluster: 'c', user: 'u' } }],
    'current-context': 'x',
  };
  writeFileSync(file, JSON.stringify(config));
  const client = new KubeClient(await findCluster(file));
  onTestFinished(async () => {
    await client.close();
    server.close();
    rmSync(folder, { recursive: true });
  });
  const info = () => JSON.parse(readFileSync(join(folder, 'bin/runs'), 'utf8'));
  return { file, url, refused, info, sent: () => client.request('GET', '/') };
}

test('a relative command is found beside the kubeconfig, runs once, and is told what kubectl tells it', async () => {
  const { sent, info, url } = await setUp({ provideClusterInfo: true });
  expect(await Promise.all([sent(), sent()])).toEqual(['Bearer run-1', 'Bearer run-1']);
  const cluster = { server: url, 'certificate-authority-data': btoa('authority'), config: { audience: 'a' } };
  expect(info()).toMatchObject({ kind: 'ExecCredential', apiVersion, spec: { interactive: false, cluster } });
});

test('it runs again after a 401, and learns of the cluster only if it asks', async () => {
  const { sent, refused, info } = await setUp();
  refused.add(await sent());
  expect(info().spec).toEqual({ interactive: false });
  await expect(sent()).rejects.toMatchObject({ status: 401 });
  expect(await sent()).toBe('Bearer run-2');
});

test('an expired token is not sent again', async () => {
  const { sent } = await setUp({ env: [{ name: 'EXPIRES', value: '2020-01-01T00:00:00Z' }] });
  expect([await sent(), await sent()]).toEqual(['Bearer run-1', 'Bearer run-2']);
});

test('a token in the file goes before the plugin', async () => {
  const { sent } = await setUp({ command: './absent' }, { user: { token: 'own' } });
  expect(await sent()).toBe('Bearer own');
});

test("its prompts reach the user's standard error", async () => {
  const { file } = await setUp({}, { script: `${PLUGIN}\necho 'Enter the code ABCD' >&2` });
  const module = JSON.stringify(join(import.meta.dirname, 'credentials.ts'));
  const code = `await (await (await import(${module})).findCluster(process.argv[1])).credentials()`;
  const { stderr, status } = spawnSync(process.execPath, ['--input-type=module', '-e', code, file]);
  expect([status, String(stderr)]).toEqual([0, expect.stringContaining('Enter the code ABCD')]);
});

test.each([
  [{ command: 'sluice-no-such-plugin', installHint: 'Install it.' }, '', /was not found\. Install it\.$/],
  [{ interactiveMode: 'Always' }, '', /needs a terminal/],
  [{}, 'exit 3', /exit code 3/],
  [
    {},
    'echo {hunter2',
    /plugin printed no ExecCredential with a token, or with a certificate and its key\.$/,
  ],
  [{}, 'exec yes 2>/dev/null', /more than 1 MiB/],
])('a failure says why: %j %s', async (exec, line, message) => {
  const { sent } = await setUp(exec, { script: `#!/bin/sh\n${line}` });
  await expect(sent()).rejects.toThrow(message);
});
