import assert from 'node:assert/strict';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { Http2Client } from '../../../dataplane/transport/http2/client.ts';
import { ERROR, FRAME, SETTING } from '../../../dataplane/transport/http2/frames.ts';
import {
  block,
  blockFrame,
  frame,
  REQUEST,
  resetFrame,
  settingsFrame,
  uint32,
} from '../../../dataplane/transport/testing/http2-frames.ts';
import { DEFAULT_SETTINGS } from '../../../common/config/settings.ts';
import { HTTP2_WORDS, mutateFrames } from '../harness/http2-frames.ts';
import { MemorySocket, settle } from '../harness/memory-socket.ts';
import { inPieces, whole } from '../harness/pieces.ts';
import type { Target } from '../target.ts';

const LIMITS = { ...DEFAULT_SETTINGS.limits, headBytes: 512 };
/** More than the first window, so that it waits for the backend's updates. */
const UPLOAD = Buffer.alloc(65_600);

function checked(fields: string[]): string[] {
  for (let i = 0; i < fields.length; i += 2) {
    validateHeaderName(fields[i]!);
    validateHeaderValue(fields[i]!, fields[i + 1]!);
  }
  return fields;
}

function send(client: Http2Client, method: string) {
  const reply = { heads: [] as unknown[], body: '', whole: false, closings: 0 };
  const stream = client.open({
    wantsNoBody: method === 'HEAD',
    sent() {},
    streamClosed: () => reply.closings++,
    interim: (status, headers) => reply.heads.push(status, checked(headers)),
    head(status, headers, length) {
      reply.heads.push(status, checked(headers));
      const due = method === 'HEAD' || status === 204 || status === 304 ? 0 : length;
      stream.inflow.attach({
        write(chunk) {
          reply.body += chunk.toString('latin1');
          assert(!reply.whole && (due < 0 || reply.body.length <= due), 'a body runs past its end');
        },
        flush: () => true,
        end(trailers = []) {
          assert(!reply.whole && (due < 0 || reply.body.length === due), 'a broken reply looks whole');
          reply.heads.push(checked(trailers));
          reply.whole = true;
        },
      });
    },
  });
  stream.sendHead(Object.entries({ ...REQUEST, ':method': method }).flat(), [], method !== 'POST');
  if (method === 'POST') {
    stream.write(UPLOAD);
    stream.end(undefined);
  }
  return reply;
}

async function read(pieces: Buffer[]) {
  const socket = new MemorySocket();
  const client = new Http2Client(socket.asSocket, LIMITS);
  const replies = ['GET', 'HEAD', 'POST'].map((method) => send(client, method));
  await socket.feedEach([Buffer.from(settingsFrame(), 'latin1'), ...pieces]);
  socket.feed(null);
  await settle();
  assert(socket.destroyed, 'the connection outlives its backend');
  assert(
    replies.every(({ closings }) => closings === 1),
    'a stream does not close exactly once',
  );
  return replies;
}

function head(id: number, last: boolean, fields: Record<string, string> = {}): string {
  return blockFrame(id, last, block({ ':status': '200', ...fields }));
}

export const target: Target = {
  covers: ['dataplane/transport/http2/'],
  seeds: [
    head(1, false, { 'content-length': '3' }) + frame(FRAME.data, 1, 1, 'abc') + head(3, true),
    head(5, false, { ':status': '103' }) +
      head(5, false) +
      blockFrame(5, true, block({ 'grpc-status': '0' })),
    frame(FRAME.windowUpdate, 0, 0, uint32(99)) + settingsFrame({ [SETTING.initialWindowSize]: 65_540 }),
    frame(FRAME.goAway, 0, 0, uint32(3) + uint32(0)) + resetFrame(3, ERROR.refusedStream) + head(1, true),
  ],
  dictionary: HTTP2_WORDS,
  maxBytes: 1024,
  mutate: mutateFrames,
  async run(input) {
    const [replies, cut] = await Promise.all([read(whole(input)), read(inPieces(input))]);
    assert.deepEqual(cut, replies, 'the size of the reads changes the result');
    return replies.some((reply) => reply.whole) ? 'accepted' : 'refused';
  },
};
