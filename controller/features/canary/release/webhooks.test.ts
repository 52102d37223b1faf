import { randomBytes } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { pino } from 'pino';
import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { webhookPoster } from '../../../../cli/post-webhook.ts';
import { CANARY_EVENTS } from '../../../../crds/canary/schema.ts';
import { startBackend } from '../../../../dataplane/testing/index.ts';
import { MAX_ATTEMPTS, MAX_QUEUED, Webhooks } from './webhooks.ts';

const key = randomBytes(32).toString('base64');

async function start(answer, { inCluster = false, host = '127.0.0.1', events = CANARY_EVENTS } = {}) {
  const received = [];
  const { port } = await startBackend(async (request, response) => {
    const payload = new Webhook(`whsec_${key}`).verify(await text(request), request.headers);
    received.push({ id: request.headers['webhook-id'], ...payload });
    response.writeHead(await answer(received.length), { location: '/elsewhere' }).end();
  });
  const drops = [];
  const log = pino({}, { write: (line) => drops.push(JSON.parse(line)) });
  const webhooks = new Webhooks(webhookPoster(inCluster), log, 0.1);
  onTestFinished(() => webhooks.stop());
  const hook = { name: 'chat', url: `http://${host}:${port}/secret-path`, key, events };
  const plan = { namespace: 'shop', name: 'orders', webhooks: [hook] };
  const send = (event, sequence) =>
    webhooks.send({
      event,
      plan,
      at: 0,
      progress: { release: 'a', sequence, weight: sequence, message: 'é' },
    });
  return { received, drops, send };
}

test('events are signed, retried under the same id, and kept in order', async () => {
  const { received, send } = await start((count) => [500, 302][count - 1] ?? 204);
  send('Started', 1);
  send('RolledBack', 2);
  await expect.poll(() => received.length).toBe(4);
  expect(received.map(({ type }) => type)).toEqual([
    ...Array(3).fill('canary.started'),
    'canary.rolled_back',
  ]);
  expect(new Set(received.map(({ id }) => id)).size).toBe(2);
  expect(received[3]).toMatchObject({
    timestamp: '1970-01-01T00:00:00.000Z',
    data: { namespace: 'shop', name: 'orders', weight: 2, message: 'é' },
  });
});

test.each([
  [503, MAX_ATTEMPTS],
  [410, 1],
])('a receiver that answers %i is tried %i times', async (status, attempts) => {
  const { received, drops, send } = await start(() => status, { events: ['RolledBack'] });
  send('Started', 1);
  send('RolledBack', 2);
  await expect
    .poll(() => drops)
    .toMatchObject([{ webhook: 'shop/orders/chat', reason: `it answered ${status}` }]);
  expect(received.map(({ type }) => type)).toEqual(Array(attempts).fill('canary.rolled_back'));
  expect(JSON.stringify(drops)).not.toContain('secret-path');
});

test('a full queue drops its oldest events', async () => {
  const { received, drops, send } = await start(() => 200);
  for (let sequence = 0; sequence <= MAX_QUEUED + 5; sequence++) send('Advanced', sequence);
  await expect.poll(() => received.length).toBe(MAX_QUEUED + 1);
  expect(drops).toHaveLength(5);
  expect(received.slice(0, 2).map(({ data }) => data.weight)).toEqual([0, 6]);
});

test.each(['127.0.0.1', 'localhost'])('in a cluster, nothing goes to %s', async (host) => {
  const { received, drops, send } = await start(() => 200, { inCluster: true, host });
  send('Started', 1);
  await expect.poll(() => drops[0]?.reason).toContain('loopback');
  expect(received).toEqual([]);
});
