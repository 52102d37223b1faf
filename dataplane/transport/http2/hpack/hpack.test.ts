import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { ConnectionError } from '../frames.ts';
import { MAX_BLOCK_FIELDS } from '../settings.ts';
import { HpackDecoder } from './decoder.ts';
import { HpackEncoder } from './encoder.ts';

function decode(decoder: HpackDecoder, text: string, encoding: BufferEncoding = 'hex'): string[] {
  // With neighbours, which the decoder must not read.
  const bytes = Buffer.concat([Buffer.of(0x82), Buffer.from(text, encoding), Buffer.alloc(8, 1)]);
  return decoder.decode(bytes, 1, bytes.length - 8);
}

// The examples of RFC 7541, appendix C.
const AUTHORITY = [':authority', 'www.example.com'];
const FIRST_REQUEST = [':method', 'GET', ':scheme', 'http', ':path', '/', ...AUTHORITY];
const REQUESTS = [
  FIRST_REQUEST,
  [...FIRST_REQUEST, 'cache-control', 'no-cache'],
  [':method', 'GET', ':scheme', 'https', ':path', '/index.html', ...AUTHORITY, 'custom-key', 'custom-value'],
];
const reply = (status: string, second: number): string[] => [
  ':status',
  status,
  'cache-control',
  'private',
  'date',
  `Mon, 21 Oct 2013 20:13:${second} GMT`,
  'location',
  'https://www.example.com',
];
const COOKIE = 'foo=ASDJKHQKBZXOQWEOPIUAXQWEOIU; max-age=3600; version=1';
const REPLIES = [
  reply('302', 21),
  reply('307', 21),
  [...reply('200', 22), 'content-encoding', 'gzip', 'set-cookie', COOKIE],
];

test.each([
  [
    'C.2.1',
    4096,
    [['custom-key', 'custom-header']],
    [55],
    ['400a637573746f6d2d6b65790d637573746f6d2d686561646572'],
  ],
  ['C.2.2', 4096, [[':path', '/sample/path']], [0], ['040c2f73616d706c652f70617468']],
  ['C.2.3', 4096, [['password', 'secret']], [0], ['100870617373776f726406736563726574']],
  ['C.2.4', 4096, [[':method', 'GET']], [0], ['82']],
  [
    'C.3',
    4096,
    REQUESTS,
    [57, 110, 164],
    [
      '828684410f7777772e6578616d706c652e636f6d',
      '828684be58086e6f2d6361636865',
      '828785bf400a637573746f6d2d6b65790c637573746f6d2d76616c7565',
    ],
  ],
  [
    'C.4',
    4096,
    REQUESTS,
    [57, 110, 164],
    [
      '828684418cf1e3c2e5f23a6ba0ab90f4ff',
      '828684be5886a8eb10649cbf',
      '828785bf408825a849e95ba97d7f8925a849e95bb8e8b4bf',
    ],
  ],
  [
    'C.5',
    256,
    REPLIES,
    [222, 222, 215],
    [
      '4803333032580770726976617465611d4d6f6e2c203231204f637420323031332032303a31333a323120474d54' +
        '6e1768747470733a2f2f7777772e6578616d706c652e636f6d',
      '4803333037c1c0bf',
      '88c1611d4d6f6e2c203231204f637420323031332032303a31333a323220474d54c05a04677a69707738666f6f3d' +
        '4153444a4b48514b425a584f5157454f50495541585157454f49553b206d61782d6167653d333630303b207665' +
        '7273696f6e3d31',
    ],
  ],
  [
    'C.6',
    256,
    REPLIES,
    [222, 222, 215],
    [
      '488264025885aec3771a4b6196d07abe941054d444a8200595040b8166e082a62d1bff6e919d29ad171863c78f0b' +
        '97c8e9ae82ae43d3',
      '4883640effc1c0bf',
      '88c16196d07abe941054d444a8200595040b8166e084a62d1bffc05a839bd9ab77ad94e7821dd7f2e6c7b335dfdf' +
        'cd5b3960d5af27087f3672c1ab270fb5291f9587316065c003ed4ee5b1063d5007',
    ],
  ],
])('example %s', (_, tableBytes, fields, sizes, blocks) => {
  const decoder = new HpackDecoder();
  decoder.table.resize(tableBytes);
  expect(blocks.map((hex) => [decode(decoder, hex), decoder.table.bytes])).toEqual(
    fields.map((each, i) => [each, sizes[i]]),
  );
});

test.each([
  ['index 0', '80'],
  ['an index past the tables', 'be'],
  ['a name past the tables', '7e00'],
  ['an integer with no end', 'ff80'],
  ['an integer that could overflow', 'ff8080808000'],
  ['a string past the block', '0402'],
  ['a missing value', '04'],
  ['a table over the limit', '3fe21f'],
  ['a table size after a field', '8220'],
  ['a whole byte of padding', '04821fff'],
  ['padding with a zero', '048118'],
  ['the EOS symbol', '0484ffffffff'],
])('%s is an error', (_, hex) => {
  expect(() => decode(new HpackDecoder(), hex)).toThrow(ConnectionError);
});

test('fields past the limit are dropped, but still change the table', () => {
  const decoder = new HpackDecoder();
  expect(decode(decoder, `${'82'.repeat(100_000)}4001610162`)).toHaveLength(2 * MAX_BLOCK_FIELDS + 2);
  expect(decode(decoder, 'be')).toEqual(['a', 'b']);
});

test('a repeated field shrinks to a byte, unless it could be a secret', () => {
  const encoder = new HpackEncoder();
  const again = (name: string): string => (encoder.field(name, 'value'), encoder.field(name, 'value'));
  expect(again('content-type')).toBe('\xbe');
  expect(again('x-api-key')).toBe('\0\x09x-api-key\x05value');
  expect(again('authorization')).toBe('\x1f\x08\x05value');
});

test('what is encoded decodes the same while the table fills and changes size', async () => {
  const name = fc.constantFrom(':status', ':path', 'date', 'vary', 'te', 'cookie', 'x-a', 'n'.repeat(127));
  const lengths = fc.constantFrom(0, 1, 126, 127, 128, 255, 1000, 2048, 2049, 17_000);
  const value = fc.oneof(
    fc.constantFrom('200', '/'),
    lengths.map((length) => '\xe9'.repeat(length)),
  );
  const step = fc.tuple(fc.array(fc.nat(5000), { maxLength: 2 }), fc.array(fc.tuple(name, value)));
  await fc.assert(
    fc.property(fc.array(step), (steps) => {
      const [encoder, decoder] = [new HpackEncoder(), new HpackDecoder()];
      for (const [limits, fields] of steps) {
        for (const limit of limits) encoder.limitTable(limit);
        const text = encoder.begin() + fields.map((field) => encoder.field(...field)).join('');
        expect(decode(decoder, text, 'latin1')).toEqual(fields.flat());
        expect(decoder.table.maxBytes).toBeLessThanOrEqual(limits.at(-1) ?? 4096);
      }
    }),
    { seed: 7541 },
  );
});
