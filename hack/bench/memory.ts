import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ProxyName } from './cases.ts';
import { trafficCommand } from './generators.ts';
import { measure } from './measure.ts';
import { residentMemory } from './proc.ts';
import type { MemorySample } from './results.ts';
import type { Rig } from './rig.ts';
import { startTarget, type Shared, type Target } from './servers.ts';
import { verify } from './verify.ts';

const idleConnections = 5000;
/** V8 gives back what start-up left behind after some eight quiet seconds. */
const settleMs = 12_000;
const loadSeconds = 3;

/** In processes of its own, as the others have been under load. */
export async function measureMemory(rig: Rig, proxies: string[], shared: Shared): Promise<MemorySample[]> {
  const wanted: [string, ProxyName][] = [
    ['routes', 'sluice'],
    ['plain', 'sluice'],
    ['plain', 'envoy'],
  ];
  const targets: Target[] = [];
  for (const [caseName, proxy] of wanted.filter(([, name]) => proxies.includes(name))) {
    targets.push(await startTarget(rig, caseName, proxy, shared));
    await verify(targets.at(-1)!);
  }
  await sleep(settleMs);
  const samples: MemorySample[] = [];
  for (const target of targets) {
    const { proxy, caseName, server } = target;
    const prefix = caseName === 'routes' ? 'routes-' : '';
    samples.push({ proxy, state: `${prefix}idle`, resident: residentMemory(server.pid) });
    const { residentMegabytes } = await measure(rig, target, 0, { seconds: loadSeconds });
    samples.push({ proxy, state: `${prefix}loaded`, resident: residentMegabytes });
    if (caseName === 'plain')
      samples.push({ proxy, state: 'connection', resident: await kilobytesPerConnection(rig, target) });
  }
  return samples;
}

async function kilobytesPerConnection(rig: Rig, { proxy, server }: Target): Promise<number> {
  const command = [...(await trafficCommand(rig, server.port)), `-connections=${idleConnections}`, 'hold'];
  const before = residentMemory(server.pid);
  const client = rig.startClient(command);
  const ended = once(client, 'exit');
  await Promise.race([once(client.stdout!, 'data'), ended]);
  const held = residentMemory(server.pid);
  client.stdin!.end();
  const [code] = await ended;
  if (code !== 0) throw new Error(`${proxy} did not hold ${idleConnections} connections.`);
  return ((held - before) * 1000) / idleConnections;
}
