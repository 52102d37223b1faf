import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { Connections } from './connections.ts';

/** `from(n)` connects from 127.0.0.n, and gives the server's side. */
async function serve(limits) {
  const connections = new Connections(limits);
  const server = createServer((socket) => connections.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    connections.closeAll();
    server.close();
  });
  async function from(...hosts) {
    const sockets = [];
    for (const host of hosts) {
      const { port } = server.address();
      connect({ host: '127.0.0.1', port, localAddress: `127.0.0.${host}` }).on('error', () => {});
      sockets.push((await once(server, 'connection'))[0]);
    }
    return sockets;
  }
  return { connections, from };
}

const kept = (sockets) => sockets.map(({ destroyed }) => !destroyed);

test('an address has only so many connections, trusted or not', async () => {
  const { connections, from } = await serve({ perAddress: 2, strangers: 9 });
  for (const socket of await from(1, 1)) connections.trust(socket);
  expect(kept(await from(1, 2))).toEqual([false, true]);
});

test('strangers are capped, and one that is trusted or has left frees its place', async () => {
  const { connections, from } = await serve({ perAddress: 9, strangers: 2 });
  const sockets = await from(1, 2, 3);
  expect(kept(sockets)).toEqual([true, true, false]);
  connections.trust(sockets[0]);
  await once(sockets[1].destroy(), 'close');
  expect(kept(await from(3, 4, 5))).toEqual([true, true, false]);
});

test('a newcomer takes the oldest place of the address that holds most, and never a trusted one', async () => {
  const { connections, from } = await serve({ perAddress: 9, strangers: 3 });
  const [trusted] = await from(1);
  connections.trust(trusted);
  const sockets = await from(1, 1, 1, 1, 2, 3, 4);
  expect(kept([trusted, ...sockets])).toEqual([true, false, false, true, false, true, true, false]);
});
