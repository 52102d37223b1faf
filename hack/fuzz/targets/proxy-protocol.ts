import assert from 'node:assert/strict';
import { isIP } from 'node:net';
import { parseProxyHeader } from '../../../src/dataplane/transport/tcp/proxy-protocol.ts';
import { readOpening } from '../harness/preamble.ts';
import type { Target } from '../target.ts';

const V2 = '\r\n\r\n\0\r\nQUIT\n';

interface Header {
  length: number;
  source: string | undefined;
}

/** One spelling for an address of either family, from the URL parser. */
function spelling(address: string | undefined): string | undefined {
  if (address === undefined) return undefined;
  return new URL(`http://[${isIP(address) === 4 ? `::ffff:${address}` : address.split('%')[0]}]`).hostname;
}

// These two read a header that we accepted by the offsets in the specification.
function version1(input: Buffer): Header {
  const length = input.indexOf('\r\n') + 2;
  const [signature, family, ...fields] = input.toString('latin1', 0, length - 2).split(' ');
  assert(signature === 'PROXY' && length <= 107);
  if (family === 'UNKNOWN') return { length, source: undefined };
  assert.equal(fields.length, 4);
  for (const address of fields.slice(0, 2)) assert.equal(`TCP${isIP(address)}`, family);
  return { length, source: fields[0] };
}

function version2(input: Buffer): Header {
  const length = 16 + input.readUInt16BE(14);
  assert(input[12]! >> 4 === 2 && length <= input.length);
  const family = input[13]! >> 4;
  if ((input[12]! & 15) === 0 || family === 0) return { length, source: undefined };
  assert(length >= (family === 1 ? 28 : 52), 'the addresses lie outside the header');
  if (family === 1) return { length, source: input.subarray(16, 20).join('.') };
  const groups = Array.from({ length: 8 }, (_, i) => input.readUInt16BE(16 + 2 * i).toString(16));
  return { length, source: groups.join(':') };
}

export const target: Target = {
  covers: [
    'dataplane/transport/tcp/proxy-protocol.ts',
    'dataplane/transport/preamble.ts',
    'protocol/address.ts',
  ],
  seeds: [
    'PROXY TCP4 192.0.2.1 192.0.2.2 4000 443\r\nGET',
    'PROXY TCP6 2001:db8::1 ::1 4000 443\r\n',
    'PROXY UNKNOWN\r\n\r\n',
    `${V2}\x21\x11\0\x0c\xc0\0\x02\x01\xc0\0\x02\x02\x0f\xa0\x01\xbbGET`,
    `${V2}\x21\x21\0\x24\x20\x01\x0d\xb8${'\0'.repeat(32)}`,
    'GET / HTTP/1.1\r\n',
  ],
  dictionary: [
    'PROXY ',
    'TCP4',
    'TCP6',
    'UNKNOWN',
    '\r\n',
    V2,
    '::',
    '::ffff:',
    '1.2.3.4',
    '%eth0',
    ':0',
    '\xff\xff',
  ],
  maxBytes: 256,
  async run(input) {
    const ours = await readOpening(parseProxyHeader, input);
    if (ours === undefined) return 'refused';
    const { length, source } = input.toString('latin1').startsWith(V2) ? version2(input) : version1(input);
    assert.deepEqual(ours.rest, input.subarray(length));
    assert.equal(spelling(ours.value.source), spelling(source));
    return 'accepted';
  },
};
