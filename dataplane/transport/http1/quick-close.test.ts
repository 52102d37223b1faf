import { expect, test } from 'vitest';
import { rigFor } from '../testing/rig.ts';
import { dial, head } from '../testing/wire.ts';

test.each([2, 16 * 1024, 512 * 1024])(
  'a reply of %i bytes survives a stray line that follows "Connection: close"',
  async (bytes) => {
    const rig = await rigFor('http1', (_, response) => response.end('x'.repeat(bytes)));
    const wire = await dial(rig.port, true);
    wire.socket.pause();
    wire.send(head('GET /', 'Connection: close'));
    await expect.poll(() => rig.finished).toHaveLength(1);
    wire.send('\r\n').socket.resume();
    const [, body] = (await wire.closed()).split('\r\n\r\n');
    expect(body.length).toBe(bytes);
  },
);
