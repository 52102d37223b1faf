import * as http from 'node:http';
import * as https from 'node:https';
import { text } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { expect } from 'vitest';

const PACE_MS = 25;
/** Of each kind, before a disturbance and after it. */
const REQUESTS_AROUND = 10;

export type Options = https.RequestOptions & { body?: string; keepOpen?: boolean };

/** On a new connection unless given an agent, and never retried. */
export function open(
  url: string,
  { body, keepOpen, ...options }: Options = {},
): Promise<http.IncomingMessage> {
  const { request } = url.startsWith('https:') ? https : http;
  return new Promise((resolve, reject) => {
    const sent = request(url, { agent: false, signal: AbortSignal.timeout(20_000), ...options }, resolve);
    sent.on('error', reject);
    if (keepOpen) sent.flushHeaders();
    else sent.end(body);
  });
}

export async function send(url: string, options: Options = {}) {
  const reply = await open(url, options);
  const serial = reply.socket.getPeerCertificate?.().serialNumber;
  return { status: reply.statusCode, headers: reply.headers, serial, body: await text(reply) };
}

/** Runs `disturb` under steady load, and fails if a single request does. */
export async function expectNoLoss(
  address: string,
  options: Options,
  disturb: () => Promise<void>,
): Promise<void> {
  const post = { method: 'POST', body: 'never safe to replay' };
  const kinds = [
    ['new HTTP', 'http', {}],
    ['new HTTPS', 'https', post],
    ['kept-alive HTTP GET', 'http', { agent: new http.Agent({ keepAlive: true }) }],
    ['kept-alive HTTP POST', 'http', { ...post, agent: new http.Agent({ keepAlive: true }) }],
    ['kept-alive HTTPS', 'https', { agent: new https.Agent({ keepAlive: true }) }],
  ];
  const counts = kinds.map(() => 0);
  const failures: string[] = [];
  const stop = new AbortController();
  const clients = kinds.map(async ([name, scheme, own], index) => {
    while (!stop.signal.aborted) {
      const outcome = await send(`${scheme}://${address}/load`, { ...options, ...own }).then(
        ({ status, body }) => (status === 200 ? undefined : `${status} ${body}`),
        String,
      );
      if (outcome) failures.push(`${new Date().toISOString()} ${name}: ${outcome}`);
      counts[index]++;
      await pause(PACE_MS);
    }
    own.agent?.destroy();
  });

  async function flowing(): Promise<void> {
    const from = [...counts];
    await expect
      .poll(() => counts.every((count, index) => count >= from[index] + REQUESTS_AROUND))
      .toBe(true);
  }
  try {
    await flowing();
    await disturb();
    await flowing();
  } finally {
    stop.abort();
    await Promise.all(clients);
  }
  const sent = counts.reduce((sum, count) => sum + count);
  console.log(`${failures.length} of ${sent} requests failed`);
  expect(failures.slice(0, 10)).toEqual([]);
}
