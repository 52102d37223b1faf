import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { send } from '../../dataplane/testing/net.ts';
import { ROOT } from '../testing/sluice.ts';

export const EXAMPLE = join(ROOT, 'examples/platform');
export const read = (file: string) => readFileSync(join(EXAMPLE, file), 'utf8');
export const CHALLENGE = '/.well-known/acme-challenge/demo-token';
export const JOB = { 'x-platform-key': 'reconciler-demo-key' };

const USER = { authorization: `Bearer ${read('demo.token').trim()}` };
const app = (name: string) => ({ 'x-api-key': `${name}-demo-key` });

export const get = (url: string, path: string, headers = {}) =>
  send(url, {
    path,
    ca: read('demo.crt'),
    servername: 'localhost',
    headers: { host: `localhost:${new URL(url).port}`, ...headers },
  });

/** What docs/platform.md promises, of a Gateway with one proxy. */
export function platformScenario(urls: () => { http: string; https: string }): void {
  const secure = (path: string, headers = {}) => get(urls().https, path, headers);
  const status = async (path: string, headers = {}) => (await secure(path, headers)).status;

  it('redirects all of plain HTTP but an ACME challenge', async () => {
    const location = `https://localhost:${new URL(urls().https).port}/orders`;
    expect(await get(urls().http, '/orders')).toMatchObject({ status: 308, headers: { location } });
    expect((await get(urls().http, CHALLENGE)).json.path).toBe(CHALLENGE);
  });

  it('puts HSTS on a reply, a refusal and a 404', async () => {
    const headers = { 'strict-transport-security': 'max-age=31536000' };
    expect(await Promise.all(['/products', '/orders', '/nothing'].map((path) => secure(path)))).toMatchObject(
      [200, 401, 404].map((each) => ({ status: each, headers })),
    );
  });

  it("wants both the login and the team's own key, and denies a route with no policy", async () => {
    expect(await status('/invoices', app('ledger'))).toBe(401);
    expect(await status('/invoices', USER)).toBe(401);
    expect(await status('/invoices', { ...USER, ...app('mobile') })).toBe(401);
    expect(await status('/invoices', { ...USER, ...app('ledger') })).toBe(200);
    expect(await status('/drafts', { ...USER, ...app('ledger') })).toBe(403);
  });

  it("lets the platform's Consumer call two teams, through a rewrite and compression", async () => {
    expect(await status('/invoices', JOB)).toBe(200);
    expect((await secure('/orders/7', JOB)).json.path).toBe('/v2/orders/7');
    const headers = { host: 'localhost', ...JOB, 'accept-encoding': 'gzip' };
    const options = { ca: read('demo.crt'), servername: 'localhost', headers };
    const [reply] = await once(request(`${urls().https}/orders/7`, options).end(), 'response');
    expect(gunzipSync(Buffer.concat(await reply.toArray())).toString()).toContain('/v2/orders/7');
  });

  it("counts a team's limit by its own key, not by the user", async () => {
    const burst = Array.from({ length: 12 }, () => status('/orders', { ...USER, ...app('mobile') }));
    expect(new Set(await Promise.all(burst))).toEqual(new Set([200, 429]));
    expect(await status('/orders', { ...USER, ...app('kiosk') })).toBe(200);
  });
}
