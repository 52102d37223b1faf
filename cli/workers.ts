import type { ServingPlane } from '../dataplane/runtime/serving-plane.ts';
import type { GatewayOptions } from '../dataplane/runtime/gateway.ts';
import { MemoryGauge } from '../dataplane/memory/memory-gauge.ts';
import { Coordinator } from '../dataplane/runtime/workers/coordinator/coordinator.ts';
import { canSharePorts } from '../dataplane/runtime/workers/coordinator/port-claims.ts';
import { BYTES_PER_WORKER } from '../common/config/settings.ts';
import { CommandError } from './errors.ts';
import { stopAsFailed } from './lifecycle.ts';

const MIB = 2 ** 20;

/** Checks that this machine can run that many workers, and gives the function that starts them. */
export async function planWorkers(
  workers: number,
  maxMemoryBytes: number | undefined,
): Promise<(options: GatewayOptions) => ServingPlane> {
  const { limitBytes } = new MemoryGauge(maxMemoryBytes);
  if (limitBytes < workers * BYTES_PER_WORKER) {
    throw new CommandError(
      `--workers: ${workers} workers need ${(workers * BYTES_PER_WORKER) / MIB}Mi of memory, and the limit is ` +
        `${Math.floor(limitBytes / MIB)}Mi. Raise the limit or use fewer workers`,
    );
  }
  if (!(await canSharePorts())) {
    throw new CommandError(
      "--workers: this system cannot spread a port's connections over threads, as Linux can. Leave the flag out",
    );
  }
  return (options) => new Coordinator({ ...options, workers, onFailure: stopAsFailed });
}
