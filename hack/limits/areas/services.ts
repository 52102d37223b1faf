import { readFileSync } from 'node:fs';
import { policy, route } from '../../../e2e/testing/manifests.ts';
import { Program } from '../../../e2e/testing/sluice.ts';
import { tool } from '../../tools/index.ts';
import { HOST, padded, pour, send } from '../client.ts';
import { configMap, guarded, sideGateway } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { launchProxy } from '../stand-in-controller.ts';
import { type Area, type Outcome, tally, times } from '../trial.ts';
import { until } from '../waiting.ts';
import { DESCRIPTORS } from './bindings.ts';

const ATTEMPTS = [10, 11, 1000];

/** Runs a capped `sluice proxy` against a controller whose first message has that size. */
async function streamed(size: number, rig: Rig): Promise<Outcome> {
  let streams = 0;
  const proxy = await launchProxy(rig, (_, response) => {
    streams++;
    pour(padded('', size), response, false);
  });
  // It connects again and is sent the same, so what the first try left behind must not add up.
  await until(() => proxy.death ?? (streams > 2 || undefined));
  return (
    proxy.death ?? (proxy.program.stdout.includes('larger than the limit') ? 'dropped' : proxy.program.stdout)
  );
}

export const services: Area = {
  name: 'services',
  install: () => tool('redis-server'),
  manifests: (ports) => [
    ATTEMPTS.map((attempts) =>
      route(`retry-${attempts}`, 'backend', { retry: { attempts, codes: [503], backoff: '1ms' } }),
    ),
    guarded('TransformPolicy', 'compressed', { compression: { algorithms: ['Brotli'] } }),
    configMap('protos', { binaryData: { a: readFileSync(DESCRIPTORS, 'base64') } }),
    guarded('TransformPolicy', 'v1', {
      grpcTranscoding: {
        descriptorSet: { configMapRef: { name: 'protos', key: 'a' } },
        services: ['shop.Orders'],
      },
    }),
    sideGateway('shared', ports.proxied, 'HTTP', { redis: { url: `redis://${HOST}:${ports.tcp}` } }),
    policy('RateLimitPolicy', 'shared', {
      onStoreFailure: 'Deny',
      limits: [{ name: 'a', requests: 1e9, window: '1s' }],
    }),
  ],
  trials: [
    {
      row: 'status.md: retry.attempts',
      limit: 'More than 10',
      what: 'retries',
      at: /^503 tries 11$/,
      above: /^503 tries 11$/,
      reachesBackend: true,
      withinMs: 3000,
      async attempt(attempts, { ports, backend }) {
        backend.answer = (_, response) => response.writeHead(503).end();
        return `${await send(ports.http, `/retry-${attempts}`)} tries ${backend.whole}`;
      },
    },
    {
      row: 'http.md: Replay buffer',
      limit: '256 KiB',
      what: 'a body to send again',
      above: /^503/,
      reachesBackend: true,
      attempt(size, { ports, backend }) {
        backend.answer = (_, response) => response.writeHead(backend.whole === 1 ? 503 : 200).end();
        return send(ports.http, '/retry-10', { method: 'PUT', body: padded('', size) });
      },
    },
    {
      row: 'transforms.md: Replies being compressed',
      limit: '32',
      what: 'replies being compressed',
      at: /^200 br x32$/,
      above: /^200 br x32, 200 plain x\d+$/,
      farSize: 1000,
      reachesBackend: true,
      withinMs: 5000,
      bystanderMs: 2000,
      async attempt(count, { ports, backend }) {
        const text = 'a'.repeat(4096);
        const begun: (() => void)[] = [];
        backend.answer = (_, response) => {
          response.writeHead(200, { 'content-type': 'text/plain' }).write(text);
          // The pause lets the proxy read the last head before any encoder comes free.
          if (begun.push(() => response.end()) === count)
            setTimeout(() => begun.forEach((end) => end()), 500);
        };
        const ask = () =>
          send(ports.http, '/compressed', {
            headers: { 'accept-encoding': 'br' },
            describe: ({ headers }) => headers['content-encoding'] ?? 'plain',
          });
        return tally(await Promise.all(times(count, ask)));
      },
    },
    {
      // The backend speaks no gRPC, so a call that passes fails there.
      row: 'protocols.md: Query parameters',
      limit: '1,000',
      what: "a gRPC call's parameters",
      at: /^50[23]/,
      above: /^400/,
      farSize: 9000,
      attempt: (count, { ports }) =>
        send(ports.http, `/v1/orders/1?${times(count, () => 'tags=a').join('&')}`),
    },
    {
      row: 'observability.md: A text field',
      limit: '1,024',
      what: "an access record's path",
      at: /^1024$/,
      above: /^1024$/,
      farSize: 60_000,
      reachesBackend: true,
      async attempt(size, { ports, proxy }) {
        await send(ports.http, '/plain/'.padEnd(size, 'a'));
        return String((await until(() => /"(\/plain\/a+)"/.exec(proxy.program.stdout)?.[1])).length);
      },
    },
    {
      row: 'redis.md: A call',
      limit: '500 ms',
      size: 10,
      what: 'callers of a Redis that hangs',
      at: false,
      above: /^503 \S+ x\d+$/,
      withinMs: 8000,
      bystanderMs: 2000,
      async attempt(count, rig) {
        const { ports } = rig;
        const redis = new Program(await tool('redis-server'), [
          '--port',
          String(ports.tcp),
          '--bind',
          HOST,
          '--save',
          '',
        ]);
        rig.cleanups.push(() => redis.stop('SIGKILL'));
        await until(async () => (await send(ports.proxied, '/')) === '200' || undefined);
        rig.backend.reset();
        redis.child.kill('SIGSTOP');
        return tally(await Promise.all(times(count, () => send(ports.proxied, '/'))));
      },
    },
    {
      row: 'controller.md: A message to a proxy',
      limit: '128 MiB',
      what: 'a message to a proxy',
      at: false,
      above: /^dropped/,
      farSize: Infinity,
      withinMs: 15_000,
      attempt: streamed,
    },
  ],
};
