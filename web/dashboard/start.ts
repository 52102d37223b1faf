import { InputError } from '../../cli/tools/input-error.ts';
import type { ClusterFlags } from '../../cli/tools/inventory/cluster.ts';
import type { HostPort } from '../../common/net/address.ts';
import { Monitor } from './monitor.ts';
import { type Dashboard, serveDashboard } from './server.ts';
import { runSource } from './sources/run.ts';
import type { Source } from './sources/source.ts';

const USUAL_PORT = 9080;

export interface DashboardOptions extends ClusterFlags {
  admin?: HostPort;
  /** Absent: the usual one, or any that is free. */
  port?: number;
}

async function openSource(options: DashboardOptions): Promise<Source> {
  if (options.admin) return runSource(options.admin);
  const [{ connect }, { clusterSource }] = await Promise.all([
    import('../../cli/tools/inventory/cluster.ts'),
    import('./sources/cluster.ts'),
  ]);
  return clusterSource(await connect(options));
}

function listen(monitor: Monitor, port: number | undefined): Promise<Dashboard> {
  return serveDashboard(monitor, port ?? USUAL_PORT).catch((error: Error) => {
    if (port === undefined) return serveDashboard(monitor, 0);
    throw new InputError(`cannot listen on port ${port}; choose another --port (${error.message})`);
  });
}

/** Reads the source once first, so that a wrong address or kubeconfig fails in the terminal. */
export async function startDashboard(options: DashboardOptions): Promise<Dashboard> {
  let monitor: Monitor | undefined;
  try {
    monitor = new Monitor(await openSource(options));
    await monitor.wake();
    return await listen(monitor, options.port);
  } catch (error) {
    await monitor?.close();
    throw error;
  }
}
