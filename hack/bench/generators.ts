import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { tool } from '../tools/index.ts';
import { connections, type Case, type Traffic } from './cases.ts';
import { composedReply } from './composition.ts';
import type { Rig } from './rig.ts';
import { orderOfSize, postConnections } from './validation.ts';

export const requestPath = '/orders/42';
export const replyBody =
  '{"id":42,"customer":"acme","status":"shipped","items":[{"sku":"A-1","quantity":2}]}';
const largeBody = randomBytes(1_000_000);

export interface Load {
  seconds: number;
  tokenFile?: string;
  /** End early rather than send a token twice. */
  once?: boolean;
  /** Requests a second, on a schedule that does not wait for replies. */
  rate?: number;
}

/** Its times are in microseconds. */
export interface LoadResult {
  requests: number;
  microseconds: number;
  failed: number;
  p50: number;
  p99: number;
}

export function expectedReply({ callDelaysMs }: Case): string {
  return callDelaysMs ? composedReply(callDelaysMs, replyBody) : replyBody;
}

/** Sends a case's requests, and throws unless every reply is right. */
export async function generate(rig: Rig, port: number, spec: Case, load: Load): Promise<LoadResult> {
  const command = spec.traffic || load.rate ? trafficLoad : wrkLoad;
  const output = await rig.run(await command(rig, port, spec, load));
  const result = JSON.parse(/^RESULT (.*)$/m.exec(output)![1]!) as LoadResult;
  if (result.failed > 0 || result.requests === 0)
    throw new Error(`${result.failed} requests failed, ${result.requests} were answered.\n${output}`);
  return result;
}

/** `bench-traffic` with the flags that its clients and its backend have in common. */
export async function trafficCommand(rig: Rig, port: number, traffic: Traffic = {}): Promise<string[]> {
  const { protocol = 'http1', large } = traffic;
  return [
    await tool('bench-traffic'),
    `-address=127.0.0.1:${port}`,
    `-path=${requestPath}`,
    `-protocol=${protocol}`,
    `-reply=${rig.write('reply', large === 'reply' ? largeBody : replyBody)}`,
    ...(large === 'request' ? [`-request=${rig.write('request', largeBody)}`] : []),
  ];
}

async function trafficLoad(rig: Rig, port: number, { traffic }: Case, load: Load): Promise<string[]> {
  const { tls = false, reconnect = false, streams = 1 } = traffic ?? {};
  return [
    ...(await trafficCommand(rig, port, traffic)),
    `-tls=${tls}`,
    `-reconnect=${reconnect}`,
    `-connections=${connections / streams}`,
    `-streams=${streams}`,
    `-duration=${load.seconds}s`,
    `-rate=${load.rate ?? 0}`,
    'load',
  ];
}

async function wrkLoad(rig: Rig, port: number, spec: Case, load: Load): Promise<string[]> {
  const { bodyBytes } = spec;
  return [
    await tool('wrk'),
    '--threads=1',
    `--connections=${bodyBytes ? postConnections : connections}`,
    '--timeout=30s',
    `--duration=${load.seconds}s`,
    `--script=${join(import.meta.dirname, 'load.lua')}`,
    `http://127.0.0.1:${port}${requestPath}`,
    expectedReply(spec),
    ...(load.tokenFile ? [load.tokenFile, load.once ? 'once' : 'cycle'] : []),
    ...(bodyBytes ? [rig.write('order.json', orderOfSize(bodyBytes)), 'post'] : []),
  ];
}
