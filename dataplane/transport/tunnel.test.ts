import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { readAll, writeUntilBlocked } from './testing/client.ts';
import { listen, rigFor, rigForScript } from './testing/rig.ts';
import { dial, head, OK } from './testing/wire.ts';
import { splice } from './tunnel.ts';

async function spliced(idleMs = 600_000) {
  const accepted = Promise.withResolvers<Socket>();
  const done = Promise.withResolvers<number[]>();
  const far = await listen(createServer({ allowHalfOpen: true }, accepted.resolve));
  const near = await listen(
    createServer((socket) =>
      splice(socket, connect(far, '127.0.0.1'), idleMs, (...bytes) => done.resolve(bytes)),
    ),
  );
  const client = connect({ port: near, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
  onTestFinished(() => void client.destroy());
  return { client, server: (await accepted.promise).on('error', () => {}), done: done.promise };
}

describe('splice', () => {
  test('holds a fast writer back, passes a half-close and counts the bytes', async () => {
    const { client, server, done } = await spliced();
    const sent = await writeUntilBlocked(client, 2 ** 27);
    expect(sent).toBeLessThan(48 * 2 ** 20);
    client.end();
    let received = 0;
    await once(
      server.on('data', (chunk) => (received += chunk.length)),
      'end',
    );
    const answer = randomBytes(2 ** 23);
    server.end(answer);
    expect((await readAll(client)).equals(answer)).toBe(true);
    expect([received, await done]).toEqual([sent, [sent, answer.length]]);
  });

  test('closes one side when the other is reset', async () => {
    const { client, server, done } = await spliced();
    server.resetAndDestroy();
    await once(client.resume(), 'end');
    expect(await done).toEqual([0, 0]);
  });

  test('closes both after silence', async () => {
    const { client, server, done } = await spliced(100);
    await Promise.all([once(client.resume(), 'end'), once(server.resume(), 'end')]);
    expect(await done).toEqual([0, 0]);
  });
});

describe('WebSocket', () => {
  const UPGRADE = ['Connection: Upgrade', 'Upgrade: websocket'];

  test('the ws client talks through the gateway, past the request timeout and a drain', async () => {
    const rig = await rigFor('http1', () => {}, { requestTimeoutMs: 1000 });
    new WebSocketServer({ server: rig.upstream.server }).on('connection', (socket) => {
      socket.on('message', (data) => socket.send(data));
    });
    const client = new WebSocket(`ws://127.0.0.1:${rig.port}/`, 'chat');
    await once(client, 'open');
    rig.served[0]!.closeIfIdle();
    await expect.poll(() => performance.now() - rig.handled[0]!.startedAt).toBeGreaterThan(1100);
    const message = randomBytes(2 ** 21);
    client.send(message);
    expect(message.equals((await once(client, 'message'))[0])).toBe(true);
    expect([client.protocol, rig.backend.pick()!.active]).toEqual(['chat', 1]);

    client.close(4000);
    expect((await once(client, 'close'))[0]).toBe(4000);
    await expect.poll(() => rig.finished).toMatchObject([{ status: 101, failure: undefined }]);
    expect(rig.finished[0]!.bytesSent).toBeGreaterThan(message.length);
    expect(rig.backend.pick()!.active).toBe(0);
  });

  test('bytes sent right behind either head are kept', async () => {
    const rig = await rigForScript((wire) =>
      wire.send(`HTTP/1.1 101 Go\r\n${UPGRADE.join('\r\n')}\r\n\r\ndown`),
    );
    const client = await dial(rig.port);
    expect(await client.send(`${head('GET /', ...UPGRADE)}up`).received(/\r\n\r\ndown$/)).toMatch(
      /^HTTP\/1.1 101/,
    );
    await rig.wires[0]!.received(/\r\n\r\nup$/);
  });

  test('after a declined upgrade the next bytes are a request to the gateway, not a tunnel', async () => {
    const rig = await rigForScript((wire) => wire.send(OK));
    await (await dial(rig.port)).send(head('GET /a', ...UPGRADE) + head('GET /b')).received(/ok[^]*ok$/);
    expect(rig.handled.map(({ target }) => target)).toEqual(['/a', '/b']);
  });

  test('no other protocol is offered to the backend, or accepted from it', async () => {
    const rig = await rigForScript((wire) =>
      wire.send('HTTP/1.1 101 Go\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n'),
    );
    for (const protocols of ['h2c', 'h2c, websocket']) {
      const client = await dial(rig.port);
      client.send(
        head('GET /', 'Connection: Upgrade, HTTP2-Settings', `Upgrade: ${protocols}`, 'HTTP2-Settings: AA'),
      );
      expect(await client.received('\r\n\r\n')).toMatch(/^HTTP\/1.1 502/);
    }
    expect(rig.wires.map(({ text }) => text).join()).not.toMatch(/h2c|settings/i);
  });
});
