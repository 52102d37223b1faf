import { join } from 'node:path';
import { tool } from '../tools/index.ts';
import { run, waitFor } from '../tools/process.ts';
import { cases } from './cases.ts';
import { composedReply } from './composition.ts';
import { cpuTime, residentMemory } from './proc.ts';
import type { Rig, Server } from './rig.ts';
import { replyBody } from './servers.ts';
import { limitPerMinute } from './tokens.ts';
import { orderOfSize, postConnections, requireValidation } from './validation.ts';

export const connections = 64;

export interface Target {
  caseName: string;
  proxy: string;
  server: Server;
  redis?: Server;
}

export interface Load {
  seconds: number;
  tokenFile?: string;
  /** End early rather than send a token twice. */
  once?: boolean;
}

export interface Sample {
  caseName: string;
  proxy: string;
  round: number;
  requests: number;
  cpuMicroseconds: number;
  redisCpuMicroseconds?: number;
  requestsPerSecond: number;
  p99Milliseconds: number;
  residentMegabytes: number;
}

interface WrkResult {
  requests: number;
  microseconds: number;
  failed: number;
  p99: number;
}

function urlOf(target: Target): string {
  return `http://127.0.0.1:${target.server.port}/orders/42`;
}

/** A proxy that skipped its work would look fast, so first see that it does it. */
export async function verify(target: Target, token: string | undefined): Promise<void> {
  const name = `${target.proxy} (${target.caseName})`;
  const ask = (bearer?: string): Promise<Response> =>
    fetch(urlOf(target), { headers: bearer ? { authorization: `Bearer ${bearer}` } : {} });
  const { callDelaysMs, bodyBytes } = cases[target.caseName]!;
  const expected = callDelaysMs ? composedReply(callDelaysMs, replyBody) : replyBody;
  await waitFor(
    `${name} to relay the backend's reply`,
    async () => (await (await ask(token)).text()) === expected,
    30_000,
  );
  if (cases[target.caseName]!.cached && !(await ask(token)).headers.get('cache-status')?.includes('; hit'))
    throw new Error(`${name} did not answer from its cache.`);
  if (bodyBytes) await requireValidation(urlOf(target), bodyBytes);
  if (!token) return;
  const limit = (await ask(token)).headers.get('x-ratelimit-limit');
  if (Number.parseInt(limit ?? '') !== limitPerMinute) throw new Error(`${name} applied no per-user limit.`);
  const forged = token.replace(/\.[^.]{8}(?=[^.]*$)/, '.AAAAAAAA');
  for (const bad of [undefined, forged]) {
    if ((await ask(bad)).status !== 401) throw new Error(`${name} did not refuse a missing or forged token.`);
  }
}

export async function measure(rig: Rig, target: Target, round: number, load: Load): Promise<Sample> {
  const { caseName, proxy, server, redis } = target;
  const { bodyBytes } = cases[caseName]!;
  const command = [
    await tool('wrk'),
    '--threads=1',
    `--connections=${bodyBytes ? postConnections : connections}`,
    ...(bodyBytes ? ['--timeout=30s'] : []),
    `--duration=${load.seconds}s`,
    `--script=${join(import.meta.dirname, 'load.lua')}`,
    urlOf(target),
    ...(load.tokenFile ? [load.tokenFile, load.once ? 'once' : 'cycle'] : []),
    ...(bodyBytes ? [rig.write('order.json', orderOfSize(bodyBytes)), 'post'] : []),
  ];
  const cpuBefore = cpuTime(server.pid);
  const redisBefore = redis ? cpuTime(redis.pid) : 0;
  const output = await run('taskset', ['--cpu-list', String(rig.loadCore), ...command]);
  const result = JSON.parse(/^RESULT (.*)$/m.exec(output)![1]!) as WrkResult;
  const { requests } = result;
  if (result.failed > 0 || requests === 0) {
    throw new Error(
      `${proxy} (${caseName}): ${result.failed} requests failed, ${requests} were answered.\n${output}`,
    );
  }
  return {
    caseName,
    proxy,
    round,
    requests,
    cpuMicroseconds: (cpuTime(server.pid) - cpuBefore) / requests,
    redisCpuMicroseconds: redis && (cpuTime(redis.pid) - redisBefore) / requests,
    requestsPerSecond: (requests / result.microseconds) * 1e6,
    p99Milliseconds: result.p99 / 1000,
    residentMegabytes: residentMemory(server.pid),
  };
}
