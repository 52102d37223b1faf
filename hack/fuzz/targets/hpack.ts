import assert from 'node:assert/strict';
import { performServerHandshake } from 'node:http2';
import { ConnectionError, ERROR, FRAME } from '../../../dataplane/transport/http2/frames.ts';
import { HpackDecoder } from '../../../dataplane/transport/http2/hpack/decoder.ts';
import { HpackEncoder } from '../../../dataplane/transport/http2/hpack/encoder.ts';
import {
  block,
  blockFrame,
  framesIn,
  OPENING,
  REQUEST,
  uint32,
} from '../../../dataplane/transport/testing/http2-frames.ts';
import { HTTP2_WORDS } from '../harness/http2-frames.ts';
import { MemorySocket } from '../harness/memory-socket.ts';
import type { Target } from '../target.ts';

/** An integer may be padded with zeros, which we follow for one byte less than Node does. */
const WE_ARE_STRICTER = 'integer too large';

/** The fields of the request that node:http2 finds in the block, if it finds one. */
async function readWithNode(input: Buffer) {
  const socket = new MemorySocket();
  let fields: string[] | undefined;
  const session = performServerHandshake(socket, { maxHeaderListPairs: 2000 }).on('error', () => {});
  session.on('stream', (stream, _headers, _flags, raw?: string[]) => {
    stream.on('error', () => {});
    fields = raw;
  });
  await socket.feedEach([Buffer.from(OPENING + blockFrame(1, true, input.toString('latin1')), 'latin1')]);
  const corrupt = framesIn(socket.sent).some(
    ({ type, payload }) => type === FRAME.goAway && payload.startsWith(uint32(ERROR.compression), 4),
  );
  session.destroy();
  socket.destroy();
  return { fields, corrupt };
}

function assertSurvivesEncoding(fields: string[]): void {
  const [encoder, decoder] = [new HpackEncoder(), new HpackDecoder()];
  // The second time, the table is in use.
  for (let round = 0; round < 2; round++) {
    const pieces = fields.map((name, i) => (i % 2 === 0 ? encoder.field(name, fields[i + 1]!) : ''));
    const bytes = Buffer.from(pieces.join(''), 'latin1');
    assert.deepEqual(decoder.decode(bytes, 0, bytes.length), fields);
  }
}

export const target: Target = {
  covers: ['dataplane/transport/http2/hpack/'],
  seeds: [
    block(REQUEST),
    Buffer.from('828684418cf1e3c2e5f23a6ba0ab90f4ff5886a8eb10649cbfbe', 'hex'),
    Buffer.from('3f45828785010161408825a849e95ba97d7f8925a849e95bb8e8b4bf7e0162bebe', 'hex'),
    '\x80',
  ],
  dictionary: [...HTTP2_WORDS, '\x7f', '\xff\xff\xff\xfc', '\x0f\x2f', '\x10', '\x81\x1f'],
  maxBytes: 512,
  async run(input) {
    const node = await readWithNode(input);
    let ours: string[];
    try {
      ours = new HpackDecoder().decode(input, 0, input.length);
    } catch (error) {
      if (!(error instanceof ConnectionError)) throw error;
      assert(node.fields === undefined || error.message === WE_ARE_STRICTER, `only we say: ${error.message}`);
      return 'refused';
    }
    assert(!node.corrupt, 'node:http2 calls it corrupt');
    assertSurvivesEncoding(ours.map((text, i) => (i % 2 === 0 ? text.toLowerCase() : text)));
    // Node leaves out a field that has a forbidden character.
    let at = 0;
    for (const text of node.fields ?? [])
      assert((at = ours.indexOf(text, at) + 1) > 0, `only node:http2 reads ${JSON.stringify(text)}`);
    return node.fields === undefined ? 'refused' : 'accepted';
  },
};
