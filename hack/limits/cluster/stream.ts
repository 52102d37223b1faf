import type { ClientRequest, IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { createInterface } from 'node:readline';
import {
  type Ack,
  encodeMessage,
  HEARTBEAT_MS,
  PROTOCOL_VERSION,
  STREAM_PATH,
  STREAM_SERVER_NAME,
  type StreamCredentials,
} from '../../../common/config/stream.ts';
import { HOST } from '../client.ts';
import type { Outcome } from '../trial.ts';

export const ACK: Ack = { type: 'ack', version: 0, unbound: [] };

export interface StreamOptions extends StreamCredentials {
  port: number;
  gateway: string;
  localAddress?: string;
  /** It sends no heartbeats. */
  isSilent?: boolean;
}

/** A proxy's end of a config stream, which reads nothing until it is told to. */
export class Stream {
  readonly up: ClientRequest;
  /** The status of the answer, or `closed`. */
  readonly status: Promise<Outcome>;
  readonly ended: Promise<Outcome>;
  /** Its messages so far, but for heartbeats. */
  readonly lines: string[] = [];
  down: IncomingMessage | undefined;

  constructor({ port, gateway, token, ca, localAddress, isSilent }: StreamOptions) {
    this.up = request({
      host: HOST,
      port,
      localAddress,
      method: 'POST',
      path: `${STREAM_PATH}?gateway=default/${gateway}&protocol=${PROTOCOL_VERSION}&proxy=a`,
      headers: { authorization: `Bearer ${token}` },
      ca,
      servername: STREAM_SERVER_NAME,
      agent: false,
    }).on('error', () => {});
    this.up.flushHeaders();
    const beat = () => isSilent || this.up.write(encodeMessage(ACK));
    const heartbeats = setInterval(beat, 3 * HEARTBEAT_MS);
    this.ended = new Promise((resolve) =>
      this.up.on('close', () => (clearInterval(heartbeats), resolve('closed'))),
    );
    const answer = new Promise<Outcome>((resolve) =>
      this.up.on('response', (down) => resolve(String((this.down = down.on('error', () => {})).statusCode))),
    );
    this.status = Promise.race([answer, this.ended]);
  }

  async read(): Promise<this> {
    const status = await this.status;
    if (status !== '200') throw new Error(`the controller answered ${status}`);
    createInterface(this.down!)
      .on('line', (line) => line.includes('"heartbeat"') || this.lines.push(line))
      .on('error', () => {});
    return this;
  }
}
