import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort, send, startBackend } from '../../dataplane/testing/index.ts';
import { backend, gateway, policy, route, toYaml } from '../testing/manifests.ts';
import { ROOT, runSluice } from '../testing/sluice.ts';

function withParameters(port: number, spec: object) {
  const parametersRef = { group: 'gateway.sluice.dev', kind: 'GatewayParameters', name: 'edge' };
  return [
    gateway(port, { infrastructure: { parametersRef } }),
    {
      apiVersion: 'gateway.sluice.dev/v1alpha1',
      kind: 'GatewayParameters',
      metadata: { name: 'edge' },
      spec,
    },
  ];
}

async function metric(adminUrl: string, name: string): Promise<number> {
  return Number(new RegExp(`^${name} (.*)`, 'm').exec((await send(`${adminUrl}/metrics`)).text)![1]);
}

test('an unread log pipe loses counted records, and holds up neither traffic nor the exit', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-pipe-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [port, adminPort] = [await freePort(), await freePort()];
  const adminUrl = `http://127.0.0.1:${adminPort}`;
  writeFileSync(join(folder, 'edge.yaml'), toYaml(gateway(port)));
  execFileSync('mkfifo', [join(folder, 'pipe')]);
  const openReader = () => openSync(join(folder, 'pipe'), constants.O_RDONLY | constants.O_NONBLOCK);
  const idleReader = openReader();
  const writer = openSync(join(folder, 'pipe'), 'w');
  const args = [
    join(ROOT, 'cli/main.ts'),
    'run',
    join(folder, 'edge.yaml'),
    `--admin=127.0.0.1:${adminPort}`,
  ];
  const child = spawn(process.execPath, args, { stdio: ['ignore', writer, 'ignore'] });
  onTestFinished(() => {
    child.kill('SIGKILL');
    for (const fd of [idleReader, writer]) closeSync(fd);
  });
  await expect.poll(async () => (await send(`${adminUrl}/readyz`)).status).toBe(200);

  // Each backslash is escaped, so a record takes over 3 KB and the queue fills soon.
  const agent = new Agent({ keepAlive: true, maxSockets: 8 });
  const options = { agent, headers: { 'user-agent': '\\'.repeat(1024) } };
  let sent = 0;
  async function sendMany(count: number): Promise<void> {
    const url = `http://127.0.0.1:${port}/${'a'.repeat(1024)}`;
    const replies = await Promise.all(Array.from({ length: count }, () => send(url, options)));
    expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([404]));
    sent += count;
  }
  const dropped = () => metric(adminUrl, 'sluice_log_records_dropped_total');
  await sendMany(3000);
  const lost = await dropped();
  expect(lost).toBeGreaterThan(0);

  let text = '';
  const reader = new Socket({ fd: openReader(), writable: false }).on('data', (chunk) => (text += chunk));
  await expect.poll(() => text.split('\n').length - 1, { interval: 100 }).toBe(sent - lost);
  expect(
    text
      .trimEnd()
      .split('\n')
      .filter((line) => JSON.parse(line).status !== 404),
  ).toEqual([]);
  await once(reader.destroy(), 'close');

  await sendMany(100);
  expect(await dropped()).toBe(lost);
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test('requests are shed before memory runs out, and served again once it is free', async () => {
  const app = await startBackend();
  const large = await startBackend((_, response) => response.end(Buffer.alloc(900_000)));
  const port = await freePort();
  const sluice = await runSluice(
    [
      // A cache that is set larger than the memory is the surest way to fill it.
      policy('CachePolicy', 'large', { defaultTTL: '1h' }),
      withParameters(port, { limits: { maxCacheSize: '1Gi' }, logs: { redact: ['client'] } }),
      [backend('app', app.port), route('app', 'app'), backend('large', large.port), route('large', 'large')],
    ],
    { args: ['--max-memory=192Mi', '--redact=path,host'] },
  );
  onTestFinished(async () => void (await sluice.program.stop('SIGKILL').then(sluice.stop)));
  const probe = () => send(`http://127.0.0.1:${port}/app`);
  expect((await probe()).status).toBe(200);

  let reply;
  do {
    expect(large.requests.length).toBeLessThan(400);
    await send(`http://127.0.0.1:${port}/large?${large.requests.length}`).catch(() => undefined);
    // Close to the limit, even connections are refused.
    reply = await probe().catch(() => undefined);
  } while (reply?.status !== 503);
  expect(reply).toMatchObject({ headers: { 'retry-after': '1' }, json: { code: 'overloaded' } });
  for (const path of ['/healthz', '/readyz']) expect((await send(sluice.adminUrl + path)).status).toBe(200);

  const purge = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"all":true}' };
  expect((await send(`${sluice.adminUrl}/cache/purge`, purge)).status).toBe(200);
  await expect.poll(async () => (await probe()).status).toBe(200);
  expect(await sluice.metrics()).toMatch(/^sluice_request_failures_total\{.*reason="overloaded"\} \d/m);

  // The last record is still in its batch when the signal comes.
  const { headers } = await probe();
  await sluice.stop();
  const hidden = { client: '[redacted]', path: '[redacted]', host: '[redacted]' };
  expect(sluice.logs().findLast((record) => 'requestId' in record)).toMatchObject({
    requestId: headers['x-request-id'],
    ...hidden,
  });
  expect(sluice.logs().map(({ msg }) => msg)).toContain('short of memory; shedding requests');
});
