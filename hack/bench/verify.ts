// A proxy that skipped its work would look fast, so these see that it does it.
import { waitFor } from '../tools/process.ts';
import { cases, connections } from './cases.ts';
import { expectedReply, replyBody, requestPath } from './generators.ts';
import type { Target } from './servers.ts';
import { dailyQuota, otherRoutePath } from './sluice.ts';
import { limitPerMinute } from './tokens.ts';
import { requireValidation } from './validation.ts';

function urlOf({ server }: Target, path = requestPath): string {
  return `http://127.0.0.1:${server.port}${path}`;
}

export async function verify(target: Target, token?: string): Promise<void> {
  const spec = cases[target.caseName]!;
  // Such a case has no policy to skip, and its generator checks the protocol along with each reply.
  if (spec.traffic) return;
  const name = `${target.proxy} (${target.caseName})`;
  const ask = (bearer?: string): Promise<Response> =>
    fetch(urlOf(target), { headers: bearer ? { authorization: `Bearer ${bearer}` } : {} });
  await waitFor(
    `${name} to relay the backend's reply`,
    async () => (await (await ask(token)).text()) === expectedReply(spec),
    30_000,
  );
  if (spec.header && !(await ask(token)).headers.has('strict-transport-security'))
    throw new Error(`${name} did not set its header.`);
  if (spec.cached && !(await ask(token)).headers.get('cache-status')?.includes('; hit'))
    throw new Error(`${name} did not answer from its cache.`);
  if (spec.bodyBytes) await requireValidation(urlOf(target), spec.bodyBytes);
  if (spec.routes) await requireRoutes(target, spec.routes);
  if (spec.workers) await requireExactQuota(target);
  if (!token) return;
  const limit = (await ask(token)).headers.get('x-ratelimit-limit');
  if (Number.parseInt(limit ?? '') !== limitPerMinute) throw new Error(`${name} applied no per-user limit.`);
  const forged = token.replace(/\.[^.]{8}(?=[^.]*$)/, '.AAAAAAAA');
  for (const bad of [undefined, forged]) {
    if ((await ask(bad)).status !== 401) throw new Error(`${name} did not refuse a missing or forged token.`);
  }
}

export async function requireWholeLog({ adminPort }: Target): Promise<void> {
  const metrics = await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
  if (!/^sluice_log_records_dropped_total 0$/m.test(metrics))
    throw new Error('sluice dropped access records.');
}

async function requireRoutes(target: Target, routes: number): Promise<void> {
  for (const path of [0, routes - 2].map(otherRoutePath)) {
    if ((await (await fetch(urlOf(target, path))).text()) !== replyBody)
      throw new Error(`sluice has no route for ${path}.`);
  }
}

/** Over many connections at once, so that every worker gets some. */
async function requireExactQuota(target: Target): Promise<void> {
  const statuses: number[] = [];
  const askInTurn = async (): Promise<void> => {
    while (statuses.length < 4 * dailyQuota) {
      const reply = await fetch(urlOf(target, '/quota'));
      await reply.arrayBuffer();
      statuses.push(reply.status);
    }
  };
  await Promise.all(Array.from({ length: connections }, askInTurn));
  const [admitted, refused] = [200, 429].map((code) => statuses.filter((status) => status === code).length);
  if (admitted !== dailyQuota || refused !== statuses.length - dailyQuota)
    throw new Error(
      `A limit of ${dailyQuota} admitted ${admitted} and refused ${refused} of ${statuses.length}.`,
    );
}
