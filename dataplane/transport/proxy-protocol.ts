import { isIPv4, isIPv6 } from 'node:net';
import { canonicalAddress } from '../../common/net/address.ts';
import type { Parsed } from './preamble.ts';

/** No source for a sender's own connections, such as a load balancer's health checks. */
export interface ProxyHeader {
  source: string | undefined;
}

const V1_SIGNATURE = Buffer.from('PROXY ');
const V1_MAX_BYTES = 107;
const V1_LINE = /^PROXY (?:UNKNOWN(?: .*)?|TCP([46]) (\S+) (\S+) \d{1,5} \d{1,5})$/;
const V2_SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const V2_FIXED_BYTES = 16;
const V2_MAX_BYTES = 4096;
const V2_LOCAL = 0x20;
const V2_PROXY = 0x21;
const V2_UNSPECIFIED = 0x00;
const V2_TCP4 = 0x11;
const V2_TCP6 = 0x21;

function parseVersion1(bytes: Buffer): Parsed<ProxyHeader> {
  const end = bytes.subarray(0, V1_MAX_BYTES).indexOf('\r\n');
  if (end < 0) return bytes.length >= V1_MAX_BYTES ? 'invalid' : { need: bytes.length + 1 };
  const line = V1_LINE.exec(bytes.toString('latin1', 0, end));
  if (line === null) return 'invalid';
  const [, family, source = '', destination = ''] = line;
  if (family !== undefined && ![source, destination].every(family === '4' ? isIPv4 : isIPv6))
    return 'invalid';
  return { value: { source: canonicalAddress(source) }, consumed: end + 2 };
}

function parseVersion2(bytes: Buffer): Parsed<ProxyHeader> {
  if (bytes.length < V2_FIXED_BYTES) return { need: V2_FIXED_BYTES };
  const command = bytes[12];
  const transport = bytes[13];
  const consumed = V2_FIXED_BYTES + bytes.readUInt16BE(14);
  if (consumed > V2_MAX_BYTES || (command !== V2_LOCAL && command !== V2_PROXY)) return 'invalid';
  if (bytes.length < consumed) return { need: consumed };
  if (command === V2_LOCAL || transport === V2_UNSPECIFIED) return { value: { source: undefined }, consumed };
  const addresses = bytes.subarray(V2_FIXED_BYTES, consumed);
  if (transport === V2_TCP4 && addresses.length >= 12) {
    return { value: { source: addresses.subarray(0, 4).join('.') }, consumed };
  }
  if (transport === V2_TCP6 && addresses.length >= 36) {
    const groups = addresses.toString('hex', 0, 16).match(/.{4}/g)!;
    return { value: { source: canonicalAddress(groups.join(':')) }, consumed };
  }
  return 'invalid';
}

function mayStartWith(bytes: Buffer, signature: Buffer): boolean {
  return bytes.subarray(0, signature.length).equals(signature.subarray(0, bytes.length));
}

export function parseProxyHeader(bytes: Buffer): Parsed<ProxyHeader> {
  if (mayStartWith(bytes, V2_SIGNATURE)) return parseVersion2(bytes);
  return mayStartWith(bytes, V1_SIGNATURE) ? parseVersion1(bytes) : 'invalid';
}

/** Bytes that begin as neither version are left for whatever serves the connection. */
export function parseOptionalProxyHeader(bytes: Buffer): Parsed<ProxyHeader> {
  const isHeader = mayStartWith(bytes, V2_SIGNATURE) || mayStartWith(bytes, V1_SIGNATURE);
  return isHeader ? parseProxyHeader(bytes) : { value: { source: undefined }, consumed: 0 };
}
