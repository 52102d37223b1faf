import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { Monitor } from '../../web/dashboard/monitor.ts';
import { serveDashboard } from '../../web/dashboard/server.ts';
import { startDashboard } from '../../web/dashboard/start.ts';
import { freePort, send } from '../../dataplane/testing/index.ts';
import { loadFiles } from '../../cli/tools/inventory/files.ts';
import { backend, gateway, policy, route } from '../testing/manifests.ts';
import { runSluice, sluice, startSluice } from '../testing/sluice.ts';
import { launchBrowser, openPage } from './testing/browser.ts';
import { BACKEND_TOKEN, consumer, GLOBEX_DIGEST, KEYS, openApi, shop } from './testing/shop.ts';

const HOSTILE = '<img src=x onerror=alert(1)></script>"\'';
const JSON_POST = { method: 'POST', headers: { 'content-type': 'application/json' } };

const origin = createServer((request, response) =>
  response.writeHead(/fail|health/.test(request.url) ? 503 : 200).end(),
);
await once(origin.listen(0, '127.0.0.1'), 'listening');
const port = await freePort();
const manifests = [
  shop(
    port,
    origin.address().port,
    openApi(`Orders ${HOSTILE}`, `About \u202e${HOSTILE}\u061c`, `List ${HOSTILE}`),
  ),
  route('odd', 'catalog', { matches: [{ path: { type: 'RegularExpression', value: HOSTILE } }] }),
];
const [run, browser] = await Promise.all([runSluice(manifests), launchBrowser()]);
const program = startSluice(['dashboard', '--admin', new URL(run.adminUrl).host, '--port', '0']);
afterAll(() => Promise.all([browser.close(), program.stop(), run.stop(), origin.close()]));
const [url] = await program.prints(/http:\S+/, 'stdout');

const call = (path: string, key?: string) =>
  send(`http://127.0.0.1:${port}${path}`, { headers: key ? { 'x-api-key': key } : {} });
const api = async (name: string) => (await send(`${url}api/${name}`)).json;

async function open(address: string, options?: object) {
  const { page, faults } = await openPage(browser, address, options);
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  return {
    page,
    text: (selector = 'main') =>
      page
        .locator(selector)
        .allInnerTexts()
        .then((all) => all.join('\n')),
  };
}

test('shows the map with its problems first, and real traffic as it happens', async () => {
  await expect.poll(async () => (await api('plots')).times.length).toBeGreaterThan(0);
  for (let count = 0; count < 5; count++)
    await Promise.all([call('/orders', KEYS.globex), call('/orders', KEYS.acme)]);
  await Promise.all([call('/catalog'), call('/catalog/fail')]);
  const { page, text } = await open(url);

  await expect
    .poll(() => text('.problems'))
    .toMatch(/BackendNotFound[^]*default\/reviews[^]*manifests\.yaml:\d+/);
  await expect.poll(() => text('.route')).toContain('50% errors');
  expect(await page.locator('.route a').allInnerTexts()).toEqual(
    ['reviews', 'catalog', 'checkout', 'odd', 'orders'].map((name) => `default/${name}`),
  );
  expect(await text('.route:has-text("default/orders")')).toMatch(
    /Auth orders[^]*default\/orders:80[^]*1 of 1 healthy/,
  );
  expect(await text('.route:has-text("default/checkout")')).toMatch(/90%[^]*checkout-v2:80\s+canary 10%/);
  await expect.poll(() => text('figcaption strong')).toMatch(/^[\d.]+\/s\n8\.33%\n[\d.]+ m?s$/);
  expect(await text('#verdict')).toBe('2 problems');

  await page.getByRole('link', { name: 'default/catalog' }).click();
  await expect.poll(() => text('figcaption strong')).toContain('\n50%\n');
  await page.getByRole('link', { name: 'Consumers' }).click();
  await expect.poll(() => text('tr:has-text("globex")')).toMatch(/free\s+[\d.]+\/s\s+5\s+2\s+0\s+0\s/);
  await page.getByRole('link', { name: 'Canaries' }).click();
  await expect.poll(() => text()).toMatch(/default\/checkout\s+Progressing\s+10% of traffic/);
  expect(await text('[aria-current=step]')).toBe('10%');
});

test('lists each API with its auth, limits and deprecation, and shows hostile names as text', async () => {
  const { page, text } = await open(`${url}#/apis`, { colorScheme: 'dark' });
  await expect.poll(() => text('article')).toContain(`About \\u202e${HOSTILE}\\u061c`);
  expect(await text('.facts')).toMatch(
    /API key in x-api-key[^]*3 per hour \(free\), for some requests[^]*Sunset on 2099-06-30/i,
  );
  await page.getByRole('link', { name: `Orders ${HOSTILE}` }).click();
  await expect.poll(() => text('tbody')).toContain(`List ${HOSTILE}`);
  expect(await text('tr:has-text("/orders/export")')).toContain('Deprecated');
  expect(await page.locator('main img').count()).toBe(0);

  for (const place of ['overview', `traffic?route=${encodeURIComponent(HOSTILE.split('/')[0])}`]) {
    await page.goto(`${url}#/${place}`);
    await expect.poll(() => text()).toContain('<img src=x');
    expect(await page.locator('main img').count()).toBe(0);
  }
  expect(await page.evaluate('getComputedStyle(document.body).backgroundColor')).toBe('rgb(14, 17, 22)');
});

test('works by keyboard alone, and a refresh leaves the focus where it is', async () => {
  const { page, text } = await open(url);
  const focused = () => page.evaluate('document.activeElement.textContent');
  const tab = async (times: number) => {
    for (let count = 0; count < times; count++) await page.keyboard.press('Tab');
  };
  await page.locator('.route').first().waitFor();
  await page.keyboard.press('/');
  await page.keyboard.type('ratelimit');
  await expect.poll(() => text('.route a')).toBe('default/orders');
  await tab(1);
  await call('/orders', KEYS.acme);
  const before = await text('.route');
  await expect.poll(() => text('.route')).not.toBe(before);
  expect(await focused()).toBe('default/orders');

  await page.reload();
  await tab(7);
  expect(await focused()).toBe('Explain');
  await page.keyboard.press('Enter');
  await page.locator('form').waitFor();
  await tab(3);
  await page.keyboard.type(`http://127.0.0.1:${port}/orders\n`);
  await expect.poll(() => text('.verdict')).toMatch(/^401/);
  await tab(4);
  await page.keyboard.type('acme\n');
  await expect.poll(() => text('.verdict')).toMatch(/^200/);
  expect(await text('.trail')).toMatch(/passed\s+AuthPolicy default\/orders[^]*x-backend: \[redacted\]/);
  await page.getByLabel('URL').fill('ftp://shop');
  await page.keyboard.press('Enter');
  await expect.poll(() => text('.explain [role=alert]')).toContain('give an http or https URL');
});

test('the chosen Gateway and a half-written request survive a change of page', async () => {
  const [gatewayId] = (await api('summary')).gateways;
  const { page } = await open(`${url}#/explain?gateway=${gatewayId}`);
  await page.getByLabel('URL').fill('http://shop/half');
  await page.getByRole('link', { name: 'Traffic' }).click();
  await page.getByText('Busiest routes').waitFor();
  await page.getByRole('link', { name: 'Explain' }).click();
  expect(await page.getByLabel('URL').inputValue()).toBe('http://shop/half');
  expect(decodeURIComponent(page.url())).toContain(`#/explain?gateway=${gatewayId}`);
});

test('neither it nor the admin API gives out a secret', async () => {
  const body = JSON.stringify({ url: `http://shop:${port}/orders`, identity: { consumer: 'globex' } });
  const views = ['summary', 'problems', 'map', 'plots', 'canaries', 'consumers', 'apis'].map((name) =>
    send(`${url}api/${name}`),
  );
  const replies = await Promise.all([
    send(`${run.adminUrl}/objects`),
    send(`${url}api/explain`, { ...JSON_POST, body }),
    ...views,
  ]);
  expect(replies.map(({ status }) => status)).toEqual(replies.map(() => 200));
  const all = replies.map(({ text }) => text).join();
  for (const secret of [KEYS.acme, btoa(KEYS.acme), GLOBEX_DIGEST, BACKEND_TOKEN])
    expect(all).not.toContain(secret);

  const unchanged = async () =>
    (await send(`${run.adminUrl}/objects?unless=${(await send(`${run.adminUrl}/objects`)).json.version}`))
      .json;
  await expect.poll(unchanged).toEqual({ version: expect.any(String) });
});

test.for([
  [403, 'api/map', { headers: { host: 'rebound.example' } }],
  [403, '', { headers: { host: '127.0.0.1.rebound.example' } }],
  [403, 'api/map', { headers: { origin: 'http://127.0.0.1:1' } }],
  [403, 'api/explain', { method: 'POST', headers: { origin: 'null' } }],
  [403, 'api/map', { headers: { 'sec-fetch-site': 'same-site' } }],
  [403, 'api/map', { headers: { 'x-forwarded-for': '192.0.2.1' } }],
  [200, '', { headers: { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' } }],
  [405, 'api/map', { method: 'DELETE' }],
  [404, 'api/constructor', {}],
  [404, '..%2fserver.ts', {}],
  [415, 'api/explain', { method: 'POST', body: '{}' }],
  [400, 'api/explain', { ...JSON_POST, body: '{' }],
  [400, 'api/explain', { ...JSON_POST, body: 'null' }],
  [413, 'api/explain', { ...JSON_POST, body: ' '.repeat(256 * 1024 + 1) }],
])('answers %i at /%s (case %#)', async ([status, path, options]) => {
  const reply = await send(url + path, options);
  expect(reply.status).toBe(status);
  expect(reply.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
});

test('follows the files and the health checks, and says when its source has gone', async () => {
  const targetRefs = [{ group: '', kind: 'Service', name: 'catalog' }];
  const healthCheck = { http: { path: '/health' }, interval: '100ms' };
  await run.write([
    manifests,
    consumer('initech', {}),
    policy('BackendPolicy', 'catalog', { targetRefs, healthCheck }),
  ]);
  const { text } = await open(url);
  await expect.poll(() => text('.route:has-text("/odd")')).toMatch(/0 of 1 healthy\s+Backend catalog/);
  expect((await api('consumers')).total).toBe(3);
  await run.stop();
  await expect.poll(() => text('#failure')).toContain('Not up to date: cannot read 127.0.0.1');
  expect(await text('.route')).toContain('default/orders');
});

test('a wrong call fails in the terminal', async () => {
  const admin = { host: '127.0.0.1', port: origin.address().port };
  await expect(startDashboard({ admin, port: 0 })).rejects.toThrow(
    'it must be the --admin of a running sluice run',
  );
  const both = await sluice(['dashboard', '--admin', `127.0.0.1:${admin.port}`, '--context', 'staging']);
  expect([both.code, both.stderr]).toEqual([2, expect.stringContaining('cannot be used with')]);
});

test('5,000 routes are paged and filtered, with the broken one first', async () => {
  const routes = Array.from({ length: 5000 }, (_, index) =>
    route(`r${index}`, index === 4321 ? 'missing' : 'app'),
  );
  const objects = [gateway(8080), ...backend('app', 8081), ...routes];
  const folder = await mkdtemp(join(tmpdir(), 'sluice-dashboard-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await writeFile(
    join(folder, 'routes.json'),
    JSON.stringify({ apiVersion: 'v1', kind: 'List', items: objects }),
  );
  const inventory = await loadFiles([folder]);
  const source = {
    name: 'files',
    refreshMs: 60_000,
    load: async () => inventory,
    scrape: async () => ({ scrapes: [], blindSpots: [] }),
    close() {},
  };
  const dashboard = await serveDashboard(new Monitor(source), 0);
  onTestFinished(dashboard.close);

  const { page, text } = await open(dashboard.url);
  await expect.poll(() => text('.pager:visible')).toContain('Page 1 of 200');
  expect(await text('.route a')).toMatch(/^default\/r4321\n/);
  expect(await page.locator('*').count()).toBeLessThan(1000);
  await page.getByRole('button', { name: 'Next page of Routes' }).press('Enter');
  await expect.poll(() => text('.pager:visible')).toContain('Page 2 of 200');
  await page.getByRole('searchbox').fill('R4999');
  await expect.poll(() => text('.route a')).toBe('default/r4999');
  await page.getByRole('searchbox').fill('nowhere');
  await expect.poll(() => text('.empty')).toContain('Nothing matches');
  await page.getByRole('link', { name: 'Canaries' }).click();
  await expect.poll(() => text('.empty')).toContain('No canaries');
});
