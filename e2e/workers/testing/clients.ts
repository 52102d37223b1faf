import { Agent } from 'node:http';
import { expect } from 'vitest';
import { send, stopWithTest } from '../../../dataplane/testing/net.ts';
import type { Program } from '../../testing/sluice.ts';

export function recordsOf(program: Program) {
  return program.stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

/** The worker that logged this reply. */
export async function workerOf(program: Program, { headers }): Promise<number> {
  const line = new RegExp(`"worker":(\\d+),[^\\n]*"requestId":"${headers['x-request-id']}"`);
  return Number((await program.prints(line, 'stdout'))[1]);
}

/** Connects until the kernel has chosen both workers. Each function then sends to its own worker, in turn. */
export async function clientOfEachWorker(program: Program, origin: string) {
  const agents = new Map<number, Agent>();
  for (let tries = 0; agents.size < 2; tries++) {
    expect(tries, 'one worker takes every connection').toBeLessThan(64);
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const worker = await workerOf(program, await send(`${origin}/nowhere`, { agent }));
    if (agents.has(worker)) agent.destroy();
    else agents.set(worker, agent);
  }
  stopWithTest(() => agents.forEach((agent) => agent.destroy()));
  return [1, 2].map(
    (worker) =>
      (path: string, options = {}) =>
        send(origin + path, { agent: agents.get(worker), ...options }),
  );
}

/** Sends them all at once, each on a connection of its own, and expects both workers to have had some. */
export async function burst(program: Program, url: string, count: number, options = {}) {
  const replies = await Promise.all(Array.from({ length: count }, () => send(url, options)));
  const workers = await Promise.all(replies.map((reply) => workerOf(program, reply)));
  expect(new Set(workers)).toEqual(new Set([1, 2]));
  return tally(replies);
}

/** How many replies have each status. */
export function tally(replies): Record<number, number> {
  const counts = {};
  for (const { status } of replies) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

/** The sum of the series whose line starts with `name` and holds every one of `parts`. */
export function sampleOf(scrape: string, name: string, ...parts: string[]): number {
  return scrape
    .split('\n')
    .filter((line) => new RegExp(`^${name}[{ ]`).test(line) && parts.every((part) => line.includes(part)))
    .reduce((total, line) => total + Number(line.split(' ').at(-1)), 0);
}
