import { block, frame, framesIn, uint32 } from '../../../dataplane/transport/testing/http2-frames.ts';
import type { Mutator } from '../engine/mutator.ts';

export const HTTP2_WORDS = [
  ...[0, 1, 3, 2 ** 31 - 1, 2 ** 31].map(uint32),
  '\x82',
  '\x88',
  '\xbe',
  '\x20',
  '\x3f\xe1\x1f',
  '\x40\x01a\x01b',
  '\r\n',
  ' ',
  ...Object.entries({
    ':path': '/',
    ':status': '103',
    'content-length': '3',
    'transfer-encoding': 'chunked',
    cookie: 'a',
    expect: '100-continue',
    host: 'b',
    te: 'trailers',
    trailer: 'x',
  }).map(([name, value]) => block({ [name]: value })),
];

/** Changes one frame and keeps its length right, which a change of bytes seldom would. */
export function mutateFrames(input: string, mutator: Mutator): string | undefined {
  const { random } = mutator;
  const frames = framesIn(input);
  if (frames.length === 0 || random.below(4) === 0) return undefined;
  const chosen = random.pick(frames);
  const at = random.below(frames.length + 1);
  const changes = [
    () => (chosen.payload = mutator.mutate(chosen.payload)),
    () => (chosen.payload += random.pick(HTTP2_WORDS)),
    () => (chosen.flags ^= random.pick([1, 4, 8, 32])),
    () => (chosen.type = random.below(11)),
    () => (chosen.id = random.below(8)),
    () => frames.splice(at, 1),
    () => frames.splice(at, 0, random.pick([chosen, ...framesIn(mutator.other())])),
  ];
  random.pick(changes)();
  return frames.map(({ type, flags, id, payload }) => frame(type, flags, id, payload)).join('');
}
