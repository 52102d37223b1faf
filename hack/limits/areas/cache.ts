import { json } from '../backend.ts';
import { MIB } from '../bodies.ts';
import { send } from '../client.ts';
import { guarded } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, times } from '../trial.ts';

/** Asks for a new URL twice, and tells whether the backend was asked twice too. */
async function twice(rig: Rig, body: Buffer, headers: object = {}): Promise<Outcome> {
  rig.backend.answer = (_, response) => json(response, body, { 'cache-control': 'max-age=60', ...headers });
  const path = `/cached?${crypto.randomUUID()}`;
  const outcomes = [await send(rig.ports.http, path), await send(rig.ports.http, path)];
  return `${rig.backend.whole === 1 ? 'stored' : 'forwarded'} ${outcomes.join()}`;
}

const stored = { at: /^stored 200,200/, above: /^forwarded 200,200/, reachesBackend: true } as const;

export const cache: Area = {
  name: 'cache',
  manifests: () => guarded('CachePolicy', 'cached', { maxEntrySize: '1Mi' }),
  trials: [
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
      row: 'caching.md: paths and tags',
      limit: '100',
      what: 'tags in a purge',
      above: /^400/,
      attempt: (count, { ports }) =>
        send(ports.admin, '/cache/purge', { body: JSON.stringify({ tags: times(count, (i) => `t${i}`) }) }),
    },
  ],
};
