import { cases } from './cases.ts';
import { generate, type Load } from './generators.ts';
import { cpuTime, residentMemory } from './proc.ts';
import type { Sample } from './results.ts';
import type { Rig } from './rig.ts';
import type { Target } from './servers.ts';
import { requireWholeLog } from './verify.ts';

export async function measure(rig: Rig, target: Target, round: number, load: Load): Promise<Sample> {
  const { caseName, proxy, server, redis } = target;
  const spec = cases[caseName]!;
  const cpuBefore = cpuTime(server.pid);
  const redisBefore = redis ? cpuTime(redis.pid) : 0;
  const { requests, microseconds, p99 } = await generate(rig, server.port, spec, load).catch(
    (error: Error) => {
      throw new Error(`${proxy} (${caseName}): ${error.message}`, { cause: error });
    },
  );
  const sample = {
    caseName,
    proxy,
    round,
    requests,
    cpuMicroseconds: (cpuTime(server.pid) - cpuBefore) / requests,
    redisCpuMicroseconds: redis && (cpuTime(redis.pid) - redisBefore) / requests,
    requestsPerSecond: (requests / microseconds) * 1e6,
    p99Milliseconds: p99 / 1000,
    residentMegabytes: residentMemory(server.pid),
  };
  if (spec.accessLog) await requireWholeLog(target);
  return sample;
}

/** Taking turns to go first evens out any drift within a round. */
export function inTurn<T>(rivals: T[], round: number): T[] {
  return round % 2 === 1 ? rivals : rivals.toReversed();
}
