import type { Socket } from 'node:net';
import { closing, open, pour } from './client.ts';
import { type Outcome, times } from './trial.ts';

export const TYPE = {
  data: 0,
  headers: 1,
  reset: 3,
  settings: 4,
  ping: 6,
  goAway: 7,
  window: 8,
  continuation: 9,
};
export const END_STREAM = 1;
const END_HEADERS = 4;
const ACK = 1;
const MAX_FRAME_BYTES = 16 * 1024;
const NO_BYTES: Buffer = Buffer.alloc(0);

export function frame(type: number, flags: number, id: number, payload = NO_BYTES): Buffer {
  const header = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, 0]);
  header.writeUIntBE(payload.length, 0, 3);
  header.writeUInt32BE(id, 5);
  return Buffer.concat([header, payload]);
}

/** HPACK's integer, whose first byte has `prefix` above a field of `max`. */
export function integer(value: number, max = 127, prefix = 0): Buffer {
  if (value < max) return Buffer.from([prefix | value]);
  const bytes = [prefix | max];
  for (value -= max; value >= 128; value >>= 7) bytes.push((value & 127) | 128);
  return Buffer.from([...bytes, value]);
}

export function fields(pairs: Record<string, string>): Buffer {
  const text = (value: string) => [integer(value.length), Buffer.from(value)];
  return Buffer.concat(
    Object.entries(pairs).flatMap(([name, value]) => [integer(0), ...text(name), ...text(value)]),
  );
}

export const head = (method: string, path: string, more = {}): Buffer =>
  fields({ ':method': method, ':scheme': 'http', ':authority': 'a', ':path': path, ...more });

/** A header block, in as many frames as it takes. */
export function block(id: number, flags: number, bytes: Buffer): Buffer {
  const count = Math.ceil(bytes.length / MAX_FRAME_BYTES);
  const frames = times(count, (i) =>
    frame(
      i === 0 ? TYPE.headers : TYPE.continuation,
      (i === 0 ? flags : 0) | (i === count - 1 ? END_HEADERS : 0),
      id,
      bytes.subarray(i * MAX_FRAME_BYTES, (i + 1) * MAX_FRAME_BYTES),
    ),
  );
  return Buffer.concat(frames);
}

export const OPENING = Buffer.concat([
  Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n'),
  frame(TYPE.settings, 0, 0),
]);
const LAST_PING = Buffer.from('the last');
export const LAST_FRAME = frame(TYPE.ping, 0, 0, LAST_PING);

export function verdictOn(socket: Socket): Promise<Outcome> {
  let unread = NO_BYTES;
  let resets = 0;
  return new Promise((resolve) => {
    socket.on('data', (chunk: Buffer) => {
      unread = Buffer.concat([unread, chunk]);
      for (
        let end;
        unread.length >= 9 && unread.length >= (end = 9 + unread.readUIntBE(0, 3));
        unread = unread.subarray(end)
      ) {
        const [type, flags] = unread.subarray(3, 5);
        const payload = unread.subarray(9, end);
        if (type === TYPE.reset) resets++;
        if (type === TYPE.goAway) resolve(`GOAWAY ${payload.subarray(8)}`);
        if (type === TYPE.ping && flags === ACK && payload.equals(LAST_PING))
          resolve(resets > 0 ? `reset x${resets}` : 'served');
      }
    });
    void closing(socket).then(resolve);
  });
}

/** Sends the frames and then a PING. Gives `served` or `reset xN` if that is answered, or else `GOAWAY` or `closed`. */
export async function sendFrames(port: number, frames: Buffer[]): Promise<Outcome> {
  const socket = await open(port);
  pour([Buffer.concat([OPENING, ...frames, LAST_FRAME])], socket, false);
  return verdictOn(socket).finally(() => socket.destroy());
}
