import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { listen } from '../../../dataplane/testing/net.ts';
import { run } from '../../tools/process.ts';

test('a process that is cut off binds nothing, and reaches no server by TCP, TLS, UDP or DNS', async () => {
  let arrivals = 0;
  const { port } = await listen(createServer((socket) => void (arrivals++, socket.destroy())));
  const udp = createSocket('udp4').on('message', () => arrivals++);
  onTestFinished(() => void udp.close());
  await once(udp.bind(0, '127.0.0.1'), 'listening');

  const script = `
    import dgram from 'node:dgram';
    import { Resolver } from 'node:dns/promises';
    import { once } from 'node:events';
    import net from 'node:net';
    import tls from 'node:tls';
    import '${new URL('no-network.ts', import.meta.url)}';
    const resolver = new Resolver({ timeout: 100, tries: 1 });
    resolver.setServers(['127.0.0.1:${udp.address().port}']);
    dgram.createSocket('udp4').unref().send('x', ${udp.address().port}, '127.0.0.1');
    const server = net.createServer().listen(0, '127.0.0.1').unref();
    await once(server, 'listening');
    const attempts = await Promise.allSettled([
      ...[net, tls].map(({ connect }) => once(connect(${port}, '127.0.0.1'), 'connect')),
      resolver.resolve4('a.test'),
      resolver.resolveSrv('a.test'),
    ]);
    console.log(server.address(), ...attempts.map(({ reason }) => reason?.code));`;
  const printed = await run(process.execPath, ['--input-type=module', '--eval', script]);
  expect([printed.trim(), arrivals]).toEqual(['null ECONNREFUSED ECONNREFUSED ENOTFOUND ENOTFOUND', 0]);
});
