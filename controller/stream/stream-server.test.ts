import { once } from 'node:events';
import { connect } from 'node:tls';
import { pino } from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createAuthority } from '../../dataplane/testing/certificates.ts';
import { StreamServer } from './stream-server.ts';

test.for(['1.1', '1.0'])(
  'a connection gets one HTTP/%s request, however many it pipelines',
  async (version) => {
    const isLeading = vi.fn(() => false);
    const server = new StreamServer({
      log: pino({ level: 'silent' }),
      isLeading,
      leaderUrl: () => 'https://127.0.0.1:1',
    });
    onTestFinished(() => server.close());
    const authority = await createAuthority();
    server.setCertificate(await authority.issue('a.test'));
    const port = await server.listen('127.0.0.1', 0);

    const socket = connect({ host: '127.0.0.1', port, servername: 'a.test', ca: authority.certificate });
    await once(socket, 'secureConnect');
    const request =
      `POST /config?gateway=default/edge&protocol=1&proxy=a HTTP/${version}\r\n` +
      'host: a.test\r\nauthorization: Bearer a.b.c\r\nconnection: keep-alive\r\ncontent-length: 0\r\n\r\n';
    socket.write(request.repeat(20));
    await new Promise((resolve) => socket.on('error', resolve).on('close', resolve).resume());
    expect(isLeading).toHaveBeenCalledOnce();
  },
);
