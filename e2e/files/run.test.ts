import { execFileSync } from 'node:child_process';
import { hash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { folderWith } from '../../controller/sources/files/testing/files.ts';
import { freePort, startBackend } from '../../dataplane/testing/net.ts';
import { backend, gateway, type Manifests, policy, route, toYaml } from '../testing/manifests.ts';
import { ROOT, type RunOptions, runSluice, sluice, startSluice } from '../testing/sluice.ts';

const waiting: ServerResponse[] = [];
const app = await startBackend((request, response) => {
  if (request.url.endsWith('/slow')) waiting.push(response);
  else response.end(request.headers['x-user-id'] ?? 'ok');
});
afterAll(() => app.stop());

const guard = {
  authentication: [{ name: 'keys', apiKey: { consumerSelector: { matchLabels: { api: 'a' } } } }],
};

async function statusOf(port: number, path: string): Promise<number> {
  const response = await fetch(`http://127.0.0.1:${port}${path}`);
  await response.arrayBuffer();
  return response.status;
}

async function start(manifests: Manifests, options?: RunOptions) {
  const port = await freePort();
  const base = [gateway(port), backend('app', app.port)];
  const running = await runSluice([base, manifests], options);
  onTestFinished(async () => void (await running.stop()));
  return { ...running, port, base, status: (path: string) => statusOf(port, path) };
}

test('run says where it listens, serves what is valid, and reloads under load with no failed request', async () => {
  const { program, port, adminUrl, status, write, logs } = await start([
    route('a', 'app'),
    route('bad', 'app', { x: 1 }),
  ]);
  expect(program.stderr).toContain(`Gateway default/edge listens on http://127.0.0.1:${port}`);
  expect(program.stderr).toMatch(
    /manifests\.yaml:\d+: HTTPRoute default\/bad: spec\.rules\[0\]\.x: unknown field/,
  );
  expect((await fetch(`${adminUrl}/readyz`)).status).toBe(200);
  expect([await status('/bad'), await status('/b')]).toEqual([404, 404]);

  const seen = new Set<string>();
  const reload = write(route('b', 'app'), 'more/b.yaml');
  while (!seen.has('b 200')) seen.add(`a ${await status('/a')}`).add(`b ${await status('/b')}`);
  expect(await reload).toContain('Reloaded: 1 object changed.');
  expect([...seen].sort()).toEqual(['a 200', 'b 200', 'b 404']);
  await expect.poll(() => logs().some((record) => record.status === 200)).toBe(true);
});

test('no broken save opens a guarded route, and a good one is taken up again', async () => {
  const good = toYaml([route('open', 'app'), route('secret', 'app'), policy('AuthPolicy', 'secret', guard)]);
  const { base, status, write, change, folder, metrics } = await start(good);
  expect(await status('/secret')).toBe(401);

  expect(await write([base, `${good}  [`])).toContain('Not reloaded');
  expect(await write([base, good.replace('targetRefs', 'targetrefs')])).toContain('did you mean targetRefs?');
  expect(await change(() => writeFileSync(join(folder, 'manifests.yaml'), ''))).toContain(
    'the file is now empty',
  );
  expect([await status('/secret'), await status('/open')]).toEqual([401, 200]);

  expect(await write([base, good.replace('apiKey', 'apiKeys')])).toMatch(
    /did you mean apiKey\?[^]*AuthPolicy default\/secret keeps its last good version/,
  );
  expect([await status('/secret'), await status('/open')]).toEqual([401, 200]);

  expect(await write([base, good.replace('name: secret', 'name: hidden')])).toMatch(
    /AuthPolicy default\/secret guarded .* HTTPRoute default\/hidden [^]*Not reloaded/,
  );
  expect(await status('/secret')).toBe(401);
  expect(await metrics()).toMatch(/^sluice_config_problems\{.*name="hidden",reason="Unguarded"\} 1$/m);

  await write([base, `${good}# mended\n`]);
  expect(await status('/secret')).toBe(401);
  expect(app.requests.map(({ url }) => url)).not.toContain('/secret');

  expect(await write([base, good.replace('api: a', 'api: b')])).toContain(
    'AuthPolicy default/secret: this reload changes spec.authentication[0].apiKey.consumerSelector.matchLabels.api.',
  );
});

test('a key that is revoked while descriptors are short stops working once they are back', async () => {
  const consumer = (key: string) => ({
    apiVersion: 'gateway.sluice.dev/v1alpha1',
    kind: 'Consumer',
    metadata: { name: 'acme', labels: { api: 'a' } },
    spec: { apiKeys: [{ sha256: hash('sha256', key) }] },
  });
  const port = await freePort();
  const site = [
    gateway(port),
    backend('app', app.port),
    route('keyed', 'app'),
    policy('AuthPolicy', 'keyed', guard),
  ];
  const file = join(folderWith({ 'a.yaml': toYaml([site, consumer('old')]) }), 'a.yaml');
  // A file that is named is found with no descriptor, so it is the read that fails.
  const program = startSluice(['run', file]);
  onTestFinished(async () => void (await program.stop()));
  await program.prints(/^Ready/m);
  const status = async () =>
    (await fetch(`http://127.0.0.1:${port}/keyed`, { headers: { 'x-api-key': 'old' } })).status;
  const allow = (count: number) =>
    execFileSync('prlimit', [`--pid=${program.child.pid}`, `--nofile=${count}:`]);
  expect(await status()).toBe(200);

  allow(3);
  writeFileSync(file, toYaml([site, consumer('new')]));
  await program.prints(/EMFILE[^]*Not reloaded/, 'stderr');
  allow(1024);
  await program.prints(/^Reloaded/m, 'stderr');
  expect(await status()).toBe(401);
  expect(program.stderr.match(/EMFILE/g)).toHaveLength(1);
});

test('SIGTERM lets a request in flight finish, and --access-log off logs none', async () => {
  const { program, status, logs } = await start(route('a', 'app'), { args: ['--access-log', 'off'] });
  const slow = status('/a/slow');
  await expect.poll(() => waiting.length).toBe(1);
  const exited = program.stop();
  await expect.poll(() => status('/a').catch(() => 'refused')).toBe('refused');
  waiting.pop()!.end();
  expect([await slow, await exited]).toEqual([200, 0]);
  expect(logs().filter((record) => 'status' in record)).toEqual([]);
});

test('a taken port fails a start, but at a reload only its own listener, until it is free', async () => {
  const { code, stderr } = await sluice(['run', '-'], { input: toYaml(gateway(app.port)) });
  expect(code).toBe(1);
  expect(stderr).toContain(`TCP port ${app.port} of 127.0.0.1: it is in use`);

  const { status, write } = await start(route('a', 'app'));
  const holder = await startBackend((_, response) => response.end());
  expect(await write({ ...gateway(holder.port), metadata: { name: 'other' } }, 'b.yaml')).toContain(
    'it is in use',
  );
  expect(await status('/a')).toBe(200);
  await holder.stop();
  await expect.poll(() => statusOf(holder.port, '/').catch(() => 'refused')).toBe(404);
});

test('a first start refuses files that do not parse', async () => {
  const folder = folderWith({ 'a.yaml': toYaml(gateway(app.port)), 'b.yaml': 'a: b\n c: d\n' });
  const { code, stderr } = await sluice(['run', folder]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/b\.yaml:1: not valid YAML or JSON[^]*nothing is served/);
});

test('the quickstart works as its comments say', async () => {
  const port = await freePort();
  const input = toYaml(
    ['gateway', 'backend', 'policies'].map((name) =>
      readFileSync(join(ROOT, `examples/quickstart/${name}.yaml`), 'utf8'),
    ),
  );
  const key = /X-API-Key: ([\w-]+)/.exec(input)![1]!;
  const program = startSluice(['run', '-'], {
    input: input.replace(/port: (8080|3000)/g, (_, old) => `port: ${old === '8080' ? port : app.port}`),
  });
  onTestFinished(async () => void (await program.stop()));
  await program.prints(/^Ready/m);
  expect(await statusOf(port, '/')).toBe(401);
  expect(await (await fetch(`http://127.0.0.1:${port}/`, { headers: { 'x-api-key': key } })).text()).toBe(
    'acme',
  );
});
