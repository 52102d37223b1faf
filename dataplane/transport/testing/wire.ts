import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { expect, onTestFinished } from 'vitest';

function expectSoon<Value>(read: () => Value) {
  return expect.poll(read, { interval: 5 });
}

/** One end of a connection, for tests that care about the exact bytes. */
export class Wire {
  readonly socket: Socket;
  text = '';
  ended = false;
  error: Error | undefined;

  constructor(socket: Socket) {
    this.socket = socket;
    socket.setNoDelay(true);
    socket.on('data', (chunk: Buffer) => (this.text += chunk.toString('latin1')));
    socket.on('error', (error) => (this.error = error));
    socket.on('end', () => (this.ended = true)).on('close', () => (this.ended = true));
  }

  send(text: string): this {
    this.socket.write(text, 'latin1');
    return this;
  }

  async received(wanted: string | RegExp): Promise<string> {
    await expectSoon(() => this.text).toMatch(wanted);
    return this.text;
  }

  async closed(): Promise<string> {
    await expectSoon(() => this.ended).toBe(true);
    return this.text;
  }

  get statuses(): number[] {
    return [...this.text.matchAll(/HTTP\/1\.1 (\d{3}) /g)].map((match) => Number(match[1]));
  }
}

export async function dial(port: number, allowHalfOpen = false): Promise<Wire> {
  const socket = connect({ port, host: '127.0.0.1', allowHalfOpen });
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return new Wire(socket);
}

/** A request head with a valid `Host`, from a request line without its version. */
export function head(line: string, ...fields: string[]): string {
  return [`${line} HTTP/1.1`, 'Host: app.test', ...fields, '', ''].join('\r\n');
}

export const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok';
