import { pino } from 'pino';
import { DataPlane } from '../runtime/data-plane.ts';
import { freePort, stopWithTest } from './net.ts';
import { listener, settings } from './resources.ts';

const GATEWAY = 'default/test';

/**
 * A real proxy in this process. `resources` may be nested, or a function of a free port. Settings and
 * the HTTP listener `web` on that port are there unless `resources` has its own of those ids.
 */
export async function startGateway(resources = [], options = {}) {
  const port = await freePort();
  const logs = [];
  const log = pino({ base: undefined }, { write: (line) => logs.push(JSON.parse(line)) });
  const dataPlane = new DataPlane({ address: '127.0.0.1', inCluster: false, log, ...options });
  const apply = (upserts, removals = []) =>
    dataPlane.apply(GATEWAY, { upserts: [upserts].flat(Infinity), removals });
  const stop = () => dataPlane.shutdown({ lingerMs: 0, drainMs: 0 });
  stopWithTest(stop);
  const { unbound } = await apply([
    settings(),
    listener(port),
    typeof resources === 'function' ? resources(port) : resources,
  ]);
  if (unbound.length > 0) throw new Error(unbound[0].message);
  return { port, url: `http://127.0.0.1:${port}`, dataPlane, logs, apply, stop };
}
