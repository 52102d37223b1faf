import type { ServerResponse } from 'node:http';
import { json } from '../backend.ts';
import { MIB } from '../bodies.ts';
import { send } from '../client.ts';
import { guarded } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, tally, times } from '../trial.ts';
import { until, untilQuiet } from '../waiting.ts';

/** Asks for a new URL twice, and tells whether the backend was asked twice too. */
async function twice(rig: Rig, body: Buffer, headers: object = {}): Promise<Outcome> {
  rig.backend.answer = (_, response) => json(response, body, { 'cache-control': 'max-age=60', ...headers });
  const path = `/cached?${crypto.randomUUID()}`;
  const outcomes = [await send(rig.ports.http, path), await send(rig.ports.http, path)];
  return `${rig.backend.whole === 1 ? 'stored' : 'forwarded'} ${outcomes.join()}`;
}

const FRESH = { 'cache-control': 'max-age=60' };

/** Starts that many fetches, and tells whether a second caller can wait for the last of them. */
async function fetches(count: number, rig: Rig): Promise<Outcome> {
  const { ports, backend } = rig;
  const held: ServerResponse[] = [];
  backend.answer = (_, response) => held.push(response);
  const ask = (i: number) => send(ports.http, `/cached?fetch-${count}-${i}`);
  const asked = times(count - 1, ask);
  await until(() => held.length === count - 1 || undefined);
  asked.push(ask(count), ask(count));
  await until(() => held.length >= count || undefined);
  await untilQuiet(rig);
  backend.answer = (_, response) => json(response, '{}', FRESH);
  for (const response of held) json(response, '{}', FRESH);
  return `${tally(await Promise.all(asked))}, ${backend.whole > count ? 'alone' : 'shared'}`;
}

/** Has replies of that size in all arrive but for their last bytes, and counts those that are then stored. */
async function arriving(size: number, rig: Rig): Promise<Outcome> {
  const { ports, backend } = rig;
  const count = Math.ceil(size / MIB);
  const start = Buffer.alloc(MIB - 1);
  const held: ServerResponse[] = [];
  backend.answer = (_, response) => {
    held.push(response);
    response.writeHead(200, { ...FRESH, 'content-length': MIB }).write(start);
  };
  const askAll = () => Promise.all(times(count, (i) => send(ports.http, `/cached?arriving-${count}-${i}`)));
  const first = askAll();
  await until(() => held.length === count || undefined);
  await untilQuiet(rig);
  for (const response of held) response.end('a');
  const outcomes = tally(await first);
  backend.reset();
  await askAll();
  return `${outcomes}, stored ${count - backend.whole}`;
}

const stored = { at: /^stored 200,200/, above: /^forwarded 200,200/, reachesBackend: true } as const;

export const cache: Area = {
  name: 'cache',
  manifests: () => guarded('CachePolicy', 'cached', { maxEntrySize: '1Mi' }),
  trials: [
    {
      row: 'caching.md: Stored bytes',
      limit: '32Mi',
      what: 'stored bytes',
      at: false,
      above: /^evicted/,
      farSize: 320 * MIB,
      reachesBackend: true,
      withinMs: 8000,
      async attempt(size, { ports, backend }) {
        const body = Buffer.alloc(MIB);
        backend.answer = (_, response) => json(response, body, { 'cache-control': 'max-age=60' });
        const count = Math.ceil(size / MIB);
        for (let i = 0; i <= count; i++) await send(ports.http, `/cached?${size}-${i % count}`);
        return backend.whole > count ? 'evicted' : 'kept';
      },
    },
    {
      ...stored,
      row: 'caching.md: One body',
      limit: 'maxEntrySize',
      size: MIB,
      what: 'an entry, set to 1Mi',
      withinMs: 3000,
      attempt: (size, rig) => twice(rig, Buffer.alloc(size)),
    },
    {
      ...stored,
      row: 'caching.md: Tags on a reply',
      limit: '64',
      what: 'tags',
      attempt: (count, rig) =>
        twice(rig, Buffer.alloc(1), { 'cache-tag': times(count, (i) => `t${i}`).join() }),
    },
    {
      row: 'caching.md: Fetches that others',
      limit: '1,024',
      what: 'fetches to wait for',
      at: /^200 x\d+, shared$/,
      above: /^200 x\d+, alone$/,
      farSize: 2500,
      reachesBackend: true,
      withinMs: 8000,
      bystanderMs: 3000,
      attempt: fetches,
    },
    {
      row: 'caching.md: Buffers of bodies',
      limit: 'Half of',
      size: 16 * MIB,
      what: 'bodies still arriving',
      at: false,
      above: /^200 x\d+, stored 16$/,
      farSize: 320 * MIB,
      reachesBackend: true,
      withinMs: 8000,
      bystanderMs: 2000,
      attempt: arriving,
    },
    {
      row: 'caching.md: paths and tags',
      limit: '100',
      what: 'tags in a purge',
      above: /^400/,
      attempt: (count, { ports }) =>
        send(ports.admin, '/cache/purge', { body: JSON.stringify({ tags: times(count, (i) => `t${i}`) }) }),
    },
  ],
};
