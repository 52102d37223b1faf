import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { send } from '../../../dataplane/testing/index.ts';
import { startAdminServer } from './server.ts';

const REQUEST = 'GET /metrics HTTP/1.1\r\nhost: localhost\r\n\r\n';

async function serve(scrape) {
  const server = await startAdminServer({ host: '127.0.0.1', port: 0, isReady: () => true, scrape });
  onTestFinished(() => server.close());
  const open = (requests, from = 1) => {
    const socket = connect({ host: '127.0.0.1', port: server.port, localAddress: `127.0.0.${from}` }).on(
      'error',
      () => {},
    );
    onTestFinished(() => void socket.destroy());
    socket.write(requests);
    return socket;
  };
  return { open, get: (path = '/metrics') => send(`http://127.0.0.1:${server.port}${path}`) };
}

function* endless() {
  for (;;) yield 'x'.repeat(2 ** 20);
}

test('the event loop turns between the pieces of a scrape', async () => {
  const { get } = await serve(function* () {
    let turned = false;
    setImmediate(() => (turned = true));
    yield 'turned: ';
    yield String(turned);
  });
  expect((await get()).text).toBe('turned: true');
});

test('four scrapes are read at once, and the next when a scraper leaves', async () => {
  let readings = 0;
  const { open, get } = await serve(() => (++readings <= 4 ? endless() : ['whole']));
  const stalled = [2, 3, 4, 5].map((from) => open(REQUEST, from));
  await expect.poll(() => readings).toBe(4);
  const impatient = open(REQUEST);
  const patient = get();
  expect((await get('/healthz')).status).toBe(200);
  impatient.destroy();
  expect((await get('/healthz')).status).toBe(200);
  expect(readings).toBe(4);

  stalled[0].destroy();
  expect((await patient).text).toBe('whole');
  expect(readings).toBe(5);
});

test('an address has one scrape read at a time, so its stalled ones delay nobody else', async () => {
  let readings = 0;
  const { open, get } = await serve(() => (++readings === 1 ? endless() : ['whole']));
  const stalled = open(REQUEST, 2);
  await expect.poll(() => readings).toBe(1);
  for (let i = 0; i < 8; i++) open(REQUEST, 2);
  expect((await get('/healthz')).status).toBe(200);
  expect((await get()).text).toBe('whole');
  expect(readings).toBe(2);

  stalled.destroy();
  await expect.poll(() => readings).toBe(10);
});

test('an address that holds every connection gives one up to a probe', async () => {
  const { open, get } = await serve(() => []);
  const held = Array.from({ length: 256 }, () => open('GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n', 2));
  await Promise.all(held.map((socket) => once(socket, 'data')));
  const surplus = open(REQUEST, 2).resume();
  await new Promise((resolve) => surplus.on('close', resolve));
  expect(surplus.bytesRead).toBe(0);
  expect((await get('/healthz')).status).toBe(200);
});

test('a scrape that is pipelined behind another is refused, and takes no turn', async () => {
  let readings = 0;
  const { open } = await serve(() => [`reading ${++readings}`]);
  const socket = open(REQUEST.repeat(8));
  let text = '';
  while (text.split('pipelined_scrape').length <= 7) text += (await once(socket, 'data'))[0];
  expect(text).toContain('reading 1');
  expect(readings).toBe(1);
});

test('a reading that fails is answered with a problem, and gives up its turn', async () => {
  let failures = 5;
  const { get } = await serve(() => (failures-- > 0 ? Promise.reject(new Error('no luck')) : ['whole']));
  for (let i = 0; i < 5; i++) expect((await get()).json).toMatchObject({ status: 500 });
  expect((await get()).text).toBe('whole');
});
