import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { WebSocket, createWebSocketStream } from 'ws';
import { eventText } from '../backends/http.ts';
import { validCaller, type Headers } from '../credentials.ts';
import { check } from '../ledger.ts';
import { LISTENER_PORTS } from '../network.ts';
import { payload, type Random } from '../random.ts';
import { openGrpcStream } from './grpc.ts';
import { TLS, agents, open, type Transport } from './http-client.ts';
import { KIB, someCall } from './kind.ts';

/** A stream that stays open for as many steps as its user likes. */
export interface Channel {
  /** Moves one message, and throws unless the right bytes come. */
  step(): Promise<void>;
  /** Ends it in good order, and throws if that fails. */
  close(): Promise<void>;
  abort(): void;
}

type Opener = (random: Random, host: string) => Promise<Channel>;

function reader(source: Readable) {
  const chunks: AsyncIterator<Buffer> = source.on('error', () => {})[Symbol.asyncIterator]();
  let held = Buffer.alloc(0);
  return {
    async expect(bytes: Buffer): Promise<void> {
      while (held.length < bytes.length) {
        const { done, value } = await chunks.next();
        check(!done, 'health', 'the stream ended early');
        held = Buffer.concat([held, value]);
      }
      check(
        held.subarray(0, bytes.length).equals(bytes),
        'delivery',
        'the stream has bytes that are not its own',
      );
      held = held.subarray(bytes.length);
    },
    async expectEnd(): Promise<void> {
      const { done } = await chunks.next();
      check(done === true && held.length === 0, 'delivery', 'the stream has bytes after its last message');
    },
  };
}

function echoChannel(
  random: Random,
  stream: Readable & Writable,
  abort: () => void = () => stream.destroy(),
): Channel {
  const { expect, expectEnd } = reader(stream);
  return {
    step() {
      const message = payload(random.id(), random.between(1, random.pick([KIB, KIB, KIB, 100 * KIB])));
      stream.write(message);
      return expect(message);
    },
    close() {
      stream.end();
      return expectEnd();
    },
    abort,
  };
}

/** It upgrades a connection that has served requests, if one is idle. */
export function connectWebSocket(host: string, secure: boolean, headers: Headers): WebSocket {
  const origin = secure ? `wss://${host}:${LISTENER_PORTS.https}` : `ws://${host}:${LISTENER_PORTS.http}`;
  return new WebSocket(`${origin}/guarded`, {
    ...TLS,
    headers,
    agent: secure ? agents.TLS : agents['keep-alive'],
  });
}

function webSocket(secure: boolean): Opener {
  return async (random, host) => {
    const socket = connectWebSocket(host, secure, validCaller(random));
    await once(socket, 'open');
    return echoChannel(random, createWebSocketStream(socket));
  };
}

function events(transport: Transport): Opener {
  return async (random, host) => {
    const call = someCall(random, random.pick(['/http1', '/http2']), { host, transport }, { events: true });
    const { upload, head } = open(call, 'GET');
    upload.end();
    const { status, body } = await head;
    check(status === 200, 'health', `the event stream ${call.order.id} got ${status}`);
    const { expect } = reader(body);
    let index = 0;
    const abort = (): void => void body.destroy();
    return {
      step: () => expect(Buffer.from(eventText(call.order.id, index++))),
      close: async () => abort(),
      abort,
    };
  };
}

const udp: Opener = async (random, host) => {
  const socket = createSocket('udp4').on('error', () => {});
  socket.connect(LISTENER_PORTS.udp, host);
  await once(socket, 'connect');
  return {
    async step() {
      const datagram = payload(random.id(), random.between(1, 1_400));
      socket.send(datagram);
      const [echo] = await once(socket, 'message');
      check(datagram.equals(echo), 'delivery', "a datagram is not this client's");
    },
    close: async () => void socket.close(),
    abort: () => void socket.close(),
  };
};

/** Each of these is opened for a moment as part of the mix, and once on each proxy for the whole run. */
export const LASTING_CHANNELS: Record<string, Opener> = {
  WebSocket: webSocket(false),
  'WebSocket on TLS': webSocket(true),
  'event stream': events('one-shot'),
  'event stream on HTTP/2': events('HTTP/2'),
  async 'gRPC stream'(random, host) {
    const call = openGrpcStream(host, validCaller(random));
    const channel = echoChannel(random, call, () => call.cancel());
    const status = new Promise<{ code: number }>((resolve) => call.once('status', resolve));
    return {
      ...channel,
      async close() {
        await channel.close();
        const { code } = await status;
        check(code === 0, 'health', `the stream ended with the gRPC status ${code}`);
      },
    };
  },
  TCP: async (random, host) => echoChannel(random, connect(LISTENER_PORTS.tcp, host)),
};

export const CHANNELS: Record<string, Opener> = { ...LASTING_CHANNELS, UDP: udp };
