import { expect, it } from 'vitest';
import { send } from '../../dataplane/testing/net.ts';

const FREE = { 'x-api-key': 'alice-demo-key' };
const GOLD = { 'x-api-key': 'acme-demo-key' };
const CARD = '4111111111111111';
const MASKED = '************1111';

/** The example's canary takes half a minute, and on a shared machine its latency is noise. */
export function withQuickCanary(object) {
  if (object.kind !== 'Canary') return object;
  const analysis = { ...object.spec.analysis, maxLatencyIncreasePercent: 1000 };
  return { ...object, spec: { ...object.spec, stepDuration: '1s', analysis } };
}

/** What examples/shop/README.md promises, of a shop with one proxy. The tests run in order. */
export function shopScenario(url: () => string, releaseHasSucceeded: () => Promise<boolean>): void {
  const get = (path: string, headers = {}) => send(url(), { path, headers });
  const order = (headers: object, body: object) =>
    send(url(), {
      path: '/orders',
      method: 'POST',
      headers: { ...headers, 'content-type': 'application/json' },
      body: JSON.stringify(body),
    });

  it('serves the catalog to anyone, and then from the cache', async () => {
    const first = await get('/products');
    const second = await get('/products');
    expect(first.json.products).toHaveLength(2);
    expect(second.headers['cache-status']).toMatch(/^sluice; hit/);
    expect(second.json.readAt).toBe(first.json.readAt);
  });

  it('wants a key for orders and the home screen, and a scope to buy', async () => {
    expect((await get('/orders')).status).toBe(401);
    expect((await get('/mobile/home', { 'x-api-key': 'a-guess' })).status).toBe(401);
    expect((await order(FREE, { sku: 'TEA-1', quantity: 1 })).status).toBe(403);
  });

  it('takes a valid order, and names the fields of a bad one', async () => {
    expect(await order(GOLD, { sku: 'TEA-1', quantity: 1 })).toMatchObject({
      status: 201,
      json: { buyer: 'acme', sku: 'TEA-1' },
    });
    expect(await order(GOLD, { sku: 'TEA-1', quantity: 0, buyer: 'alice' })).toMatchObject({
      status: 400,
      json: { errors: [{ field: 'body.quantity' }, { field: 'body.buyer' }] },
    });
    expect((await get('/orders/export', GOLD)).json.code).toBe('unknown_operation');
  });

  it('shows a card only to a caller with the scope', async () => {
    expect((await get('/orders', FREE)).json.orders[0].card).toBe(MASKED);
    expect((await get('/orders', GOLD)).json.orders[0].card).toBe(CARD);
  });

  it("composes the caller's own home screen, masked too", async () => {
    expect((await get('/mobile/home', { ...FREE, 'x-user-id': 'acme' })).json).toEqual({
      name: 'alice',
      orders: [{ id: 1001, buyer: 'alice', sku: 'TEA-1', quantity: 2, card: MASKED }],
      offers: [{ sku: 'POT-2', percentOff: 10 }],
    });
  });

  it('stops the free plan, on both routes, where the gold one goes on', async () => {
    const statuses = async (path: string, headers: object) =>
      new Set(await Promise.all(Array.from({ length: 12 }, async () => (await get(path, headers)).status)));
    expect(await statuses('/mobile/home', FREE)).toEqual(new Set([200, 429]));
    expect(await statuses('/mobile/home', GOLD)).toEqual(new Set([200]));
    expect((await statuses('/orders', FREE)).has(429)).toBe(true);
  });

  it('moves the orders to v2 with no request lost', async () => {
    const seen = new Set<string>();
    async function sample(): Promise<string[]> {
      const replies = await Promise.all(Array.from({ length: 10 }, () => get('/orders', GOLD)));
      return replies.map(({ status, json }) => json.release ?? String(status));
    }
    async function released(): Promise<boolean> {
      for (const release of await sample()) seen.add(release);
      return releaseHasSucceeded();
    }
    // At this pace the gold plan is never used up.
    await expect.poll(released, { interval: 100 }).toBe(true);
    expect(seen).toEqual(new Set(['v1', 'v2']));
    expect(new Set(await sample())).toEqual(new Set(['v2']));
  });
}
