import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { MIB } from '../bodies.ts';
import { flood, HOST, send } from '../client.ts';
import { sideGateway } from '../objects.ts';
import type { Ports, Rig } from '../rig.ts';
import type { Area, Outcome } from '../trial.ts';
import { until, untilQuiet } from '../waiting.ts';

const FIELD = 'a'.repeat(1024);
const BATCH_SPANS = 512;
/** Longer than the time between two exports. */
const LAST_EXPORT_MS = 1500;

/** A Gateway on the port `tight` that exports every span to `port`. */
export const traced = (ports: Ports, port: number) =>
  sideGateway('traced', ports.tight, 'HTTP', {
    tracing: { endpoint: `http://${HOST}:${port}/v1/traces`, samplePercent: 100 },
  });

/** Causes access records of more than that size in all. */
export const logBytes = (size: number, port: number): Promise<Outcome> =>
  flood(Math.ceil(size / (2 * FIELD.length)), (_, agent) =>
    send(port, `/${FIELD}`, { agent, headers: { 'user-agent': FIELD } }),
  );

export async function droppedRecords(adminPort: number): Promise<number> {
  const metrics = await (await fetch(`http://${HOST}:${adminPort}/metrics`)).text();
  return Number(/^sluice_log_records_dropped_total\S* (\d+)$/m.exec(metrics)?.[1]);
}

async function unreadRecords(size: number, rig: Rig): Promise<Outcome> {
  const { program } = rig.proxy;
  const before = await droppedRecords(rig.ports.admin);
  program.child.stdout!.pause();
  const outcomes = await logBytes(size, rig.ports.http);
  program.child.stdout!.resume();
  await until(() => program.stdout.length >= 8 * MIB || undefined);
  await untilQuiet(rig);
  const counted = (await droppedRecords(rig.ports.admin)) > before ? 'counted' : 'not counted';
  return `${outcomes}, kept ${Math.floor(program.stdout.length / MIB)} MiB, the rest ${counted}`;
}

/** Runs `cause` while the collector hangs, and gives the exports that begin afterwards. */
async function exportsAfter({ service }: Rig, cause: () => Promise<unknown>): Promise<string> {
  const held: ServerResponse[] = [];
  let exported: string | undefined;
  const collect = async (request: IncomingMessage, response: ServerResponse) => {
    if (exported === undefined) return void (request.resume(), held.push(response));
    const body = await text(request);
    exported += body;
    response.end();
  };
  service.deaf = true;
  service.server.on('request', collect);
  await cause();
  exported = '';
  for (const response of held) response.end();
  for (let seen = -1; seen < exported.length; await sleep(LAST_EXPORT_MS)) seen = exported.length;
  service.server.off('request', collect);
  return exported;
}

export const telemetry: Area = {
  name: 'telemetry',
  manifests: (ports) => traced(ports, ports.service),
  trials: [
    {
      row: "tracing.md: An attribute's value",
      limit: '1,024',
      what: "a span's attribute",
      at: false,
      above: /^1024$/,
      farSize: 60_000,
      reachesBackend: true,
      withinMs: 5000,
      async attempt(size, { ports, service }) {
        service.deaf = true;
        const arrival = once(service.server, 'request');
        await send(ports.tight, '/long/'.padEnd(size, 'a'));
        const [request, response] = (await arrival) as [IncomingMessage, ServerResponse];
        const path = /\/long\/a+/.exec(await text(request))?.[0];
        response.end();
        return String(path?.length);
      },
    },
    {
      row: 'tracing.md: Spans waiting',
      limit: '4,096',
      what: 'spans for a collector that hangs',
      at: false,
      above: /^200 x\d+, kept at most 4096$/,
      farSize: 20_000,
      reachesBackend: true,
      withinMs: 20_000,
      bystanderMs: 1000,
      async attempt(spans, rig) {
        let outcomes = '';
        // A request has two spans, and one batch is in the export that hangs.
        const count = Math.ceil((spans + BATCH_SPANS) / 2);
        const exported = await exportsAfter(rig, async () => {
          outcomes = await flood(count, (_, agent) => send(rig.ports.tight, '/', { agent }));
        });
        const kept = exported.split('http.request.method').length - 1;
        // An export that timed out just now has taken a batch with it.
        return `${outcomes}, kept ${kept <= 4096 && kept >= 4096 - 2 * BATCH_SPANS ? 'at most 4096' : kept}`;
      },
    },
    {
      row: 'observability.md: Records waiting',
      limit: '8 MiB',
      what: 'records for a reader that has stopped',
      at: false,
      above: /^404 \S+ x\d+, kept 8 MiB, the rest counted$/,
      farSize: 40 * MIB,
      withinMs: 15_000,
      attempt: unreadRecords,
    },
  ],
};
