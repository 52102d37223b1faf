import assert from 'node:assert/strict';
import { isIP } from 'node:net';
import { parseProxyHeader } from '../../../dataplane/transport/proxy-protocol.ts';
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

// These two read a header by the specification, and give `undefined` for one that must be refused.
function version1(input: Buffer): Header | undefined {
  const length = input.indexOf('\r\n') + 2;
  const line = input.toString('latin1', 0, length - 2);
  const [signature, family, ...fields] = line.split(' ');
  if (signature !== 'PROXY' || length > 107 || /[\r\n]/.test(line)) return undefined;
  if (family === 'UNKNOWN') return { length, source: undefined };
  const addressed = fields
    .slice(0, 2)
    .every((address) => isIP(address) > 0 && `TCP${isIP(address)}` === family);
  // Nothing uses the ports, so their range is not checked.
  const hasPorts = fields.slice(2).every((port) => /^\d{1,5}$/.test(port));
  return fields.length === 4 && addressed && hasPorts ? { length, source: fields[0] } : undefined;
}

function version2(input: Buffer): Header | undefined {
  if (input.length < 16) return undefined;
  const length = 16 + input.readUInt16BE(14);
  const [version, command, transport] = [input[12]! >> 4, input[12]! & 15, input[13]];
  if (version !== 2 || command > 1 || length > input.length) return undefined;
  if (command === 0 || transport === 0) return { length, source: undefined };
  if (transport === 0x11 && length >= 28) return { length, source: input.subarray(16, 20).join('.') };
  if (transport !== 0x21 || length < 52) return undefined;
  const groups = Array.from({ length: 8 }, (_, i) => input.readUInt16BE(16 + 2 * i).toString(16));
  return { length, source: groups.join(':') };
}

function binary(commandAndTransport: string, addresses: string): string {
  return (
    V2 + commandAndTransport + String.fromCharCode(addresses.length >> 8, addresses.length & 255) + addresses
  );
}

const IPV4 = '\xc0\0\x02\x01';
const PORTS = '\x0f\xa0\x01\xbb';

export const target: Target = {
  covers: [
    'dataplane/transport/proxy-protocol.ts',
    'dataplane/transport/preamble.ts',
    'common/net/address.ts',
  ],
  seeds: [
    'PROXY TCP4 192.0.2.1 192.0.2.2 4000 443\r\nGET',
    'PROXY TCP6 2001:db8::1 ::1 4000 443\r\n',
    'PROXY UNKNOWN\r\n\r\n',
    'PROXY TCP6 ::FFFF:192.0.2.1 fe80::1%eth0 0 65535\r\n',
    `PROXY UNKNOWN ${'f'.repeat(91)}\r\n`,
    `${binary('\x21\x11', IPV4 + IPV4 + PORTS)}GET`,
    binary('\x21\x11', `${IPV4}${IPV4}${PORTS}\x01\0\x02h2`),
    binary('\x21\x21', `\x20\x01\x0d\xb8${'\0'.repeat(28)}${PORTS}`),
    binary('\x21\x21', `${'\0'.repeat(10)}\xff\xff${IPV4}`.repeat(2) + PORTS),
    `${binary('\x20\0', '')}GET`,
    binary('\x21\x12', IPV4 + IPV4 + PORTS),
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
  mutate(input, mutator) {
    if (!input.startsWith(V2) || mutator.random.below(2) === 0) return undefined;
    return binary(input.slice(12, 14), mutator.mutate(input.slice(16)));
  },
  async run(input) {
    const ours = await readOpening(parseProxyHeader, input);
    const header = input.toString('latin1').startsWith(V2) ? version2(input) : version1(input);
    assert.equal(!ours, !header, ours ? 'a wrong header is accepted' : 'a good header is refused');
    if (!ours || !header) return 'refused';
    const { source } = ours.value;
    assert.deepEqual(ours.rest, input.subarray(header.length));
    assert.equal(spelling(source), spelling(header.source));
    // Limits and allow lists go by this text, so a mapped address must not pass for another caller.
    assert.doesNotMatch(source ?? '', /[A-F%]|^::ffff:[\d.]*\.|^::ffff:\w+:\w+$|(?:^|:)0\w/);
    return 'accepted';
  },
};
