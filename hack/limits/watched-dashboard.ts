import { get, type ServerResponse } from 'node:http';
import type { Views } from '../../web/dashboard/view.ts';
import { Backend } from './backend.ts';
import { Capped } from './cap.ts';
import { HOST } from './client.ts';
import type { Rig } from './rig.ts';

export type MetricsAnswer = (response: ServerResponse) => void;

export interface WatchedDashboard {
  port: number;
  /** When it asked for each path, by `performance.now()`. */
  asked: Record<'/objects' | '/metrics', number[]>;
  view<Name extends keyof Views>(name: Name): Promise<Views[Name]>;
  stop(): Promise<unknown>;
}

/** A capped `sluice dashboard` that reads the rig's proxy through a relay. `metrics` answers in the proxy's place. */
export async function startDashboard(rig: Rig, metrics?: MetricsAnswer): Promise<WatchedDashboard> {
  const asked: WatchedDashboard['asked'] = { '/objects': [], '/metrics': [] };
  const relay = new Backend();
  relay.answer = ({ url: path = '' }, response) => {
    asked[path.split('?')[0] as keyof typeof asked].push(performance.now());
    if (metrics && path === '/metrics') return metrics(response);
    get({ host: HOST, port: rig.ports.admin, path, agent: false }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode!)),
    ).on('error', () => response.destroy());
  };
  const run = new Capped(rig.cap, ['dashboard', '--admin', `${HOST}:${await relay.listen()}`, '--port', '0']);
  const stop = () => (relay.close(), run.kill());
  rig.teardowns.push(stop);
  const port = Number((await run.program.prints(/^The dashboard is at \S+:(\d+)/m, 'stdout'))[1]);
  async function view<Name extends keyof Views>(name: Name) {
    const reply = await fetch(`http://${HOST}:${port}/api/${name}`).catch(async () => {
      await run.ended;
      throw new Error(`the dashboard ended with ${run.death}`);
    });
    return reply.json() as Promise<Views[Name]>;
  }
  return { port, asked, view, stop };
}
