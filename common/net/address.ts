import { isIPv4, isIPv6, SocketAddress } from 'node:net';

export interface Address {
  family: 4 | 6;
  value: bigint;
}

export interface AddressRange extends Address {
  prefixLength: number;
}

const BITS = { 4: 32, 6: 128 } as const;
const MAPPED_PREFIX = 0xffffn;
const MAPPED_PREFIX_LENGTH = 96;

function ipv4Value(text: string): number {
  let value = 0;
  for (const part of text.split('.')) value = value * 256 + Number(part);
  return value;
}

function ipv6Groups(text: string): number[] {
  if (text === '') return [];
  return text.split(':').flatMap((group) => {
    if (!group.includes('.')) return [Number.parseInt(group, 16)];
    const embedded = ipv4Value(group);
    return [embedded >>> 16, embedded & 0xffff];
  });
}

function ipv6Value(text: string): bigint {
  const [head = '', tail = ''] = text.split('%')[0]!.split('::');
  const leading = ipv6Groups(head);
  const trailing = ipv6Groups(tail);
  const elided = Array.from({ length: 8 - leading.length - trailing.length }, () => 0);
  return [...leading, ...elided, ...trailing].reduce((value, group) => (value << 16n) | BigInt(group), 0n);
}

/** An IPv4-mapped address comes back as IPv4. */
export function parseAddress(text: string): Address | undefined {
  if (isIPv4(text)) return { family: 4, value: BigInt(ipv4Value(text)) };
  if (!isIPv6(text)) return undefined;
  const value = ipv6Value(text);
  return value >> 32n === MAPPED_PREFIX ? { family: 4, value: value & 0xffffffffn } : { family: 6, value };
}

/** One spelling for each address, so that it can key a counter. Gives `undefined` for other text. */
export function canonicalAddress(text: string): string | undefined {
  if (isIPv4(text)) return text;
  if (text.startsWith('::ffff:') && isIPv4(text.slice(7))) return text.slice(7);
  const address = parseAddress(text);
  if (address === undefined) return undefined;
  if (address.family === 4)
    return [24n, 16n, 8n, 0n].map((shift) => (address.value >> shift) & 255n).join('.');
  return new SocketAddress({ address: text.split('%')[0]!, family: 'ipv6' }).address;
}

/** A CIDR range, or one address. */
export function parseRange(text: string): AddressRange | undefined {
  const [, base = '', length] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const address = parseAddress(base);
  if (address === undefined) return undefined;
  const mapped = address.family === 4 && base.includes(':');
  const bits = BITS[address.family];
  const prefixLength = length === undefined ? bits : Number(length) - (mapped ? MAPPED_PREFIX_LENGTH : 0);
  return prefixLength >= 0 && prefixLength <= bits ? { ...address, prefixLength } : undefined;
}

/** Throws for a malformed range, as skipping one would quietly widen or narrow the list. */
export function addressMatcher(ranges: readonly string[]): (address: string) => boolean {
  const networks = ranges.map((text) => {
    const range = parseRange(text);
    if (range === undefined) throw new Error(`${JSON.stringify(text)} is not an address or a CIDR range`);
    const hostBits = BigInt(BITS[range.family] - range.prefixLength);
    return { family: range.family, hostBits, network: range.value >> hostBits };
  });
  if (networks.length === 0) return () => false;
  return (text) => {
    const address = parseAddress(text);
    if (address === undefined) return false;
    return networks.some(
      ({ family, hostBits, network }) => family === address.family && address.value >> hostBits === network,
    );
  };
}

const isLocalAddress = addressMatcher([
  '0.0.0.0/8',
  '127.0.0.0/8',
  '169.254.0.0/16',
  // Unspecified, loopback, and the deprecated IPv4-compatible form.
  '::/96',
  'fe80::/10',
  // The same IPv4 ranges behind NAT64.
  '64:ff9b::127.0.0.0/104',
  '64:ff9b::169.254.0.0/112',
  // Instance metadata on EC2, which is unique-local rather than link-local.
  'fd00:ec2::254',
]);

/** Whether a host means the proxy's own pod or its node's link, which tenants must not reach. */
export function isLocalOnly(host: string): boolean {
  const name = host
    .toLowerCase()
    .replace(/^\[(.*)\]$/, '$1')
    .replace(/\.$/, '');
  return name === 'localhost' || name.endsWith('.localhost') || isLocalAddress(name);
}

export interface HostPort {
  host: string;
  port: number;
}

/** As in a URL: an IPv6 address goes in brackets. */
export function formatHostPort({ host, port }: HostPort): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
