import assert from 'node:assert/strict';
import type { Exchange } from '../../../dataplane/http/exchange.ts';
import { ERROR, FLAG, FRAME, SETTING } from '../../../dataplane/transport/http2/frames.ts';
import {
  block,
  blockFrame,
  frame,
  framesIn,
  OPENING,
  REQUEST,
  requestFrame,
  resetFrame,
  settingsFrame,
  uint32,
} from '../../../dataplane/transport/testing/http2-frames.ts';
import { endToEnd, Http1Proxy } from '../harness/http1-proxy.ts';
import { HTTP2_WORDS, mutateFrames } from '../harness/http2-frames.ts';
import { type Message, NodeServer } from '../harness/node-http.ts';
import { inPieces, whole } from '../harness/pieces.ts';
import type { Target } from '../target.ts';

const OK = Buffer.from('HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok');
/** RFC 9112 allows any token as a method, and a target's bytes are judged later, as a path. */
const NODE_REFUSES_LINE = ['HPE_INVALID_METHOD', 'HPE_INVALID_CONSTANT', 'HPE_INVALID_URL'];

function summary({ start, headers, body }: Omit<Message, 'trailers'>): string {
  return JSON.stringify([start, endToEnd(headers, 'expect'), body]);
}

function record({ method, target, headers, body }: Exchange): Omit<Message, 'trailers'> {
  const request = { start: `${method} ${target}`, headers: [...headers], body: '' };
  body?.copyTo({
    write: (chunk) => void (request.body += chunk.toString('latin1')),
    flush: () => true,
    end() {},
  });
  return request;
}

function assertNothingFollowsAnEnd(sent: string): void {
  const ended = new Set<number>();
  for (const { type, flags, id } of framesIn(sent)) {
    const partOfReply = type === FRAME.data || type === FRAME.headers;
    assert(!partOfReply || !ended.has(id), 'a reply goes on after its end');
    if (type === FRAME.reset || (partOfReply && flags & FLAG.endStream)) ended.add(id);
  }
}

/** Gives the number of requests that reached the HTTP/1 backend. */
async function serve(pieces: Buffer[]): Promise<number> {
  const received: Omit<Message, 'trailers'>[] = [];
  const backends: NodeServer[] = [];
  const proxy = new Http1Proxy(
    (exchange, send) => {
      received.push(record(exchange));
      if (exchange.target.startsWith('/skip')) exchange.respond(403, [], 'no');
      else if (exchange.target.startsWith('/buffer')) void exchange.bufferBody(100).then(send);
      else send();
    },
    {
      onUpstream(socket) {
        const backend = new NodeServer(() => socket.feed(OK));
        backends.push(backend);
        socket.onSent = (bytes) => backend.socket.feed(bytes);
      },
    },
  );
  await proxy.client.feedEach([Buffer.from(OPENING, 'latin1'), ...pieces]);
  await proxy.close();
  for (const { socket } of backends) socket.destroy();

  assertNothingFollowsAnEnd(proxy.client.sent);
  for (const { error } of backends)
    assert(error === undefined || NODE_REFUSES_LINE.includes(error), `the backend says ${error}`);
  const unmatched = received.map(summary);
  const forwarded = backends.flatMap(({ messages }) => messages).map(summary);
  for (const request of forwarded) {
    assert(unmatched.includes(request), `the backend reads a request that we did not: ${request}`);
    unmatched.splice(unmatched.indexOf(request), 1);
  }
  return forwarded.length;
}

export const target: Target = {
  covers: ['dataplane/transport/http2/', 'dataplane/http/'],
  seeds: [
    requestFrame(1, true) + requestFrame(3, true, { ':path': '/skip', cookie: 'a' }),
    requestFrame(1, false, { 'content-length': '3' }) + frame(FRAME.data, 9, 1, '\x01abc\0'),
    requestFrame(1, false) + frame(FRAME.data, 0, 1, 'abc') + blockFrame(1, true, block({ sum: '1' })),
    requestFrame(1, false, { ':path': '/buffer', expect: '100-continue' }) + frame(FRAME.data, 1, 1, 'a'),
    frame(FRAME.headers, 33, 1, `${uint32(0)}\x01${block(REQUEST)}`) +
      frame(FRAME.continuation, 4, 1, '\x90'),
    settingsFrame({ [SETTING.initialWindowSize]: 1, [SETTING.headerTableSize]: 0 }) +
      requestFrame(1, true) +
      frame(FRAME.ping, 0, 0, '12345678') +
      frame(FRAME.windowUpdate, 0, 1, uint32(1)),
    requestFrame(1, false) + resetFrame(1, ERROR.cancel) + frame(FRAME.goAway, 0, 0, uint32(0).repeat(2)),
  ],
  dictionary: [...HTTP2_WORDS, '/skip', '/buffer', 'HEAD', 'CONNECT'],
  maxBytes: 1024,
  mutate: mutateFrames,
  async run(input) {
    // The two may differ, as a request that is reset in the read that brought it never starts.
    const counts = await Promise.all([serve(whole(input)), serve(inPieces(input))]);
    return counts.includes(0) ? 'refused' : 'accepted';
  },
};
