import { cases } from './cases.ts';
import { generate } from './generators.ts';
import { inTurn } from './measure.ts';
import { median, samplesOf, type LatencySample, type Results } from './results.ts';
import type { Rig, Server } from './rig.ts';
import type { Target } from './servers.ts';

/** The plain case again, at half the rate that Envoy reached in it. */
export async function measureLatency(
  rig: Rig,
  backend: Server,
  targets: Target[],
  { samples, rounds, seconds }: Results,
): Promise<LatencySample[]> {
  const capacity = median(samplesOf(samples, 'plain', 'envoy').map((sample) => sample.requestsPerSecond));
  const rate = Math.round(capacity / 2);
  const paths: [LatencySample['path'], Server][] = targets
    .filter(({ caseName, proxy }) => caseName === 'plain' && (proxy === 'sluice' || proxy === 'envoy'))
    .map(({ proxy, server }) => [proxy, server]);
  paths.push(['direct', backend]);
  const latency: LatencySample[] = [];
  // Round 0 reopens the connections to the backend, and lets V8 adapt to this client's requests.
  for (let round = 0; round <= rounds; round++) {
    for (const [path, { port }] of inTurn(paths, round)) {
      const { p50, p99 } = await generate(rig, port, cases.plain!, {
        seconds: round === 0 ? 1 : seconds,
        rate,
      });
      if (round === 0) continue;
      latency.push({
        path,
        round,
        requestsPerSecond: rate,
        p50Milliseconds: p50 / 1000,
        p99Milliseconds: p99 / 1000,
      });
    }
  }
  return latency;
}
