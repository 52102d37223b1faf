import { fail } from '../standard/library.ts';
import { type Extension, mismatch, text } from './operands.ts';
import { Cidr, Ip } from './types.ts';

const parseIp = (value: unknown): Ip => Ip.parse(text(value)) ?? fail('The text is not an IP address');
const parseCidr = (value: unknown): Cidr => Cidr.parse(text(value)) ?? fail('The text is not a CIDR range');
const ip = (value: unknown): Ip => (value instanceof Ip ? value : mismatch());
const cidr = (value: unknown): Cidr => (value instanceof Cidr ? value : mismatch());

function within(...ranges: string[]): (value: unknown) => boolean {
  const parsed = ranges.map(parseCidr);
  return (value) => parsed.some((range) => range.contains(ip(value)));
}

const UNSPECIFIED = ['0.0.0.0/32', '::/128'];
const LOOPBACK = ['127.0.0.0/8', '::1/128'];
const LINK_LOCAL = ['169.254.0.0/16', 'fe80::/10'];
const MULTICAST = ['224.0.0.0/4', 'ff00::/8'];
const isSpecial = within(...UNSPECIFIED, ...LOOPBACK, ...LINK_LOCAL, ...MULTICAST, '255.255.255.255/32');

export const ADDRESS_EXTENSIONS: Record<string, Extension> = {
  isIP: (value) => Ip.parse(text(value)) !== undefined,
  isCIDR: (value) => Cidr.parse(text(value)) !== undefined,
  'ip()': parseIp,
  cidr: parseCidr,
  'ip.isCanonical': (value) => parseIp(value).text === value,
  family: (value) => BigInt(ip(value).family),
  isUnspecified: within(...UNSPECIFIED),
  isLoopback: within(...LOOPBACK),
  isLinkLocalUnicast: within(...LINK_LOCAL),
  // In IPv6 the third digit holds flags, and the fourth the scope.
  isLinkLocalMulticast: within(
    '224.0.0.0/24',
    ...Array.from('0123456789abcdef', (flags) => `ff${flags}2::/16`),
  ),
  isGlobalUnicast: (value) => !isSpecial(value),
  containsIP: (range, value) => cidr(range).contains(value instanceof Ip ? value : parseIp(value)),
  containsCIDR(range, value) {
    const inner = value instanceof Cidr ? value : parseCidr(value);
    return cidr(range).prefixLength <= inner.prefixLength && cidr(range).contains(inner.ip);
  },
  ip: (range) => cidr(range).ip,
  masked: (range) => new Cidr(cidr(range).mask(cidr(range).ip), cidr(range).prefixLength),
  prefixLength: (range) => BigInt(cidr(range).prefixLength),
};
