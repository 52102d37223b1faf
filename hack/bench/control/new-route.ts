import { setTimeout as sleep } from 'node:timers/promises';
import { type Cluster, pathOf } from './cluster.ts';
import { appName, route } from './objects.ts';
import { statusOf } from './pods.ts';

const WARM_UP = 20;
/** Lets the statuses of one sample be written before the next. */
const PAUSE_MS = 10;
const GIVE_UP_MS = 60_000;

/** Asks from before the route exists, so that any answer between its 404 and its 200 is seen. */
async function timeOne(cluster: Cluster, name: string, service: string): Promise<number> {
  const object = route(name, service);
  if ((await statusOf(name)) !== 404) throw new Error(`Route ${name} is served before it exists.`);
  let repliedAt = Infinity;
  const create = async (): Promise<void> => {
    await cluster.client.request('POST', pathOf(object), { body: object });
    repliedAt = performance.now();
  };
  const ask = async (): Promise<number> => {
    for (;;) {
      const askedAt = performance.now();
      const status = await statusOf(name);
      if (status === 200 && askedAt >= repliedAt) return performance.now() - repliedAt;
      if (status !== 200 && status !== 404) throw new Error(`A new route answered ${status}.`);
      if (askedAt - repliedAt > GIVE_UP_MS) throw new Error(`Route ${name} was never served.`);
      await sleep(1);
    }
  };
  const [elapsed] = await Promise.all([ask(), create()]);
  await sleep(PAUSE_MS);
  await cluster.delete(object);
  await sleep(PAUSE_MS);
  return elapsed;
}

/** Milliseconds from the API server's reply to the first 200, for each of `samples` new routes. */
export async function timeNewRoutes(cluster: Cluster, samples: number): Promise<number[]> {
  const times: number[] = [];
  const run = Date.now().toString(36);
  for (let index = 0; index < WARM_UP + samples; index++) {
    times.push(await timeOne(cluster, `new-${run}-${index}`, appName(index % WARM_UP)));
  }
  return times.slice(WARM_UP);
}
