import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { call } from '../transport/testing/client.ts';
import { rigForScript } from '../transport/testing/rig.ts';
import { dial, head, OK } from '../transport/testing/wire.ts';

test.each([
  ['no HTTP', 'SSH-2.0-server\r\n\r\n'],
  ['a status out of range', 'HTTP/1.1 099 What\r\n\r\n'],
  ['both lengths', 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n'],
  ['two lengths', 'HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab'],
  ['an unknown coding', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip\r\n\r\n'],
  [
    'an upgrade that nobody asked for',
    'HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n',
  ],
  ['endless interim replies', 'HTTP/1.1 102 Wait\r\n\r\n'.repeat(101) + OK],
])('a reply with %s gets 502 and loses its connection', async (_, reply) => {
  const rig = await rigForScript((wire) => wire.send(reply));
  expect(await call('http1', rig.port)).toMatchObject({ status: 502, code: 'bad_backend_reply' });
  await rig.wires[0]!.closed();
});

test.each([
  ['400 No redeploys', '400 No redeploys'],
  ['200 Tr\xe8s bien', '200 Tr\xe8s bien'],
  ['404 ', '404 Not Found'],
])('the status %j reaches an HTTP/1 client as %j', async (sent, received) => {
  const rig = await rigForScript((wire) =>
    wire.send(`HTTP/1.1 102 Wait\r\n\r\n${OK.replace('200 OK', sent)}`),
  );
  const client = await dial(rig.port);
  expect(await client.send(head('GET /')).received(/ok$/)).toContain(`HTTP/1.1 ${received}\r\n`);
});

test.runIf(process.platform === 'linux')('the kernel probes an idle connection', async () => {
  const rig = await rigForScript((wire) => wire.send(OK));
  await call('http1', rig.port);
  const { remotePort, localPort } = rig.wires[0]!.socket;
  const [from, to] = [remotePort!, localPort!].map((port) => port.toString(16).padStart(4, '0'));
  // An established connection, whose pending timer is number 2, the keepalive.
  const row = new RegExp(`:${from} \\w+:${to} 01 \\S+ 02:`, 'i');
  await expect.poll(() => row.test(readFileSync('/proc/net/tcp', 'utf8'))).toBe(true);
});

test('a reply that ends at the close is chunked, loses its hop-by-hop fields and gains a Date', async () => {
  const rig = await rigForScript((wire) =>
    wire.socket.end('HTTP/1.0 200 OK\r\nConnection: x-hop\r\nX-Hop: 1\r\n\r\nall'),
  );
  const { text, headers } = await call('http1', rig.port);
  expect(text).toBe('all');
  expect(Object.keys(headers).sort()).toEqual(['date', 'transfer-encoding', 'x-request-id']);
});

test.each([
  ['bytes after the reply', `${OK}HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nevil`],
  ['Connection: close', OK.replace('\r\n', '\r\nConnection: close\r\n')],
  ['HTTP/1.0', OK.replace('1.1', '1.0')],
  ['a repaired head', OK.replaceAll('\r', '')],
  ['a repaired chunk', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\nok\r\n0\r\n\r\n'],
  ['an empty line before the reply', `\r\n${OK}`],
])('a connection is not used again after %s', async (_, reply) => {
  const rig = await rigForScript((wire) => wire.send(reply));
  expect([(await call('http1', rig.port)).text, (await call('http1', rig.port)).text]).toEqual(['ok', 'ok']);
  expect(rig.wires).toHaveLength(2);
});

test('bytes on an idle connection close it', async () => {
  const rig = await rigForScript((wire) => wire.send(OK));
  await call('http1', rig.port);
  await rig.wires[0]!.send('HTTP/1.1 408 Idle\r\nContent-Length: 0\r\n\r\n').closed();
  expect((await call('http1', rig.port, { body: 'a' })).text).toBe('ok');
});

test('idle connections go before the Keep-Alive timeout, after backendIdleMs, and with their endpoint', async () => {
  const hinted = await rigForScript(
    (wire) => wire.send(OK.replace('\r\n', '\r\nKeep-Alive: timeout=1, max=9\r\n')),
    {
      timeouts: { backendIdleMs: 600_000 },
    },
  );
  const limited = await rigForScript((wire) => wire.send(OK), { timeouts: { backendIdleMs: 100 } });
  const removed = await rigForScript((wire) => wire.send(OK), { timeouts: { backendIdleMs: 600_000 } });
  const rigs = [hinted, limited, removed];
  for (const rig of rigs) expect((await call('http1', rig.port)).text).toBe('ok');
  removed.backend.setEndpoints([]);
  await Promise.all(rigs.map((rig) => rig.wires[0]!.closed()));
});

test.each([
  ['GET', '', 200, 2],
  ['PUT', 'body', 200, 2],
  ['POST', 'body', 502, 1],
])(
  'when a reused connection closes under a %s with %j, the answer is %i',
  async (method, body, status, connections) => {
    const rig = await rigForScript((wire, nth) => (nth === 1 ? wire.send(OK) : wire.socket.destroy()));
    await call('http1', rig.port);
    const client = await dial(rig.port);
    await client.send(head(`${method} /`, `Content-Length: ${body.length}`) + body).received('\r\n\r\n');
    expect(client.statuses).toEqual([status]);
    expect(rig.wires).toHaveLength(connections);
    await rig.wires.at(-1)!.received(new RegExp(`${method} / [^]*\r\n\r\n${body}$`));
  },
);

test('a new connection that closes without a reply gets 502 and no second try', async () => {
  const rig = await rigForScript((wire) => wire.socket.destroy());
  expect(await call('http1', rig.port)).toMatchObject({ status: 502, code: 'backend_reset' });
  expect(rig.wires).toHaveLength(1);
});

test('an early answer is read although the backend has reset the upload', async () => {
  const rig = await rigForScript((wire) => {
    wire.send('HTTP/1.1 413 No\r\nContent-Length: 0\r\n\r\n').socket.resetAndDestroy();
    // Makes the gateway write before it has had a chance to read.
    rig.handled[0]!.body!.write(Buffer.from('a'));
    rig.handled[0]!.body!.flush();
  });
  const client = await dial(rig.port);
  await client.send(head('POST /', 'Content-Length: 100')).received('\r\n\r\n');
  expect(client.statuses).toEqual([413]);
});

test('a reply that breaks off is a reset to an HTTP/1.0 client, which has no other sign', async () => {
  const rig = await rigForScript((wire) =>
    wire.send('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n'),
  );
  const client = await dial(rig.port);
  await client.send('GET / HTTP/1.0\r\n\r\n').received(/a$/);
  rig.wires[0]!.send('no size\r\n');
  await client.closed();
  expect(client.error).toMatchObject({ code: 'ECONNRESET' });
});

test('a client that closes while it waits frees the backend', async () => {
  const rig = await rigForScript(() => client.socket.destroy());
  const client = await dial(rig.port);
  client.send(head('GET /'));
  await expect.poll(() => rig.wires[0]?.ended).toBe(true);
  expect(rig.finished).toMatchObject([{ status: 0, failure: 'client_closed' }]);
});
