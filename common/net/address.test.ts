import { expect, test } from 'vitest';
import { addressMatcher, canonicalAddress, isLocalOnly, parseRange } from './address.ts';

test.each([
  ['192.0.2.0/24', '192.0.2.200', true],
  ['192.0.2.0/24', '192.0.3.1', false],
  ['192.0.2.0/24', '::ffff:192.0.2.9', true],
  ['192.0.2.0/24', '::ffff:c000:209', true],
  ['::ffff:192.0.2.0/120', '192.0.2.9', true],
  ['192.0.2.7', '192.0.2.7', true],
  ['0.0.0.0/0', '2001:db8::1', false],
  ['2001:db8::/32', '2001:DB8:0:1::5', true],
  ['2001:db8::/32', '2001:db9::', false],
  ['0.0.0.0/0', 'unknown', false],
])('%s containing %s is %s', (range, address, expected) => {
  expect(addressMatcher([range])(address)).toBe(expected);
});

test.each(['192.0.2.0/33', '192.0.2/24', '192.0.2.0/', '::/129', '::ffff:1.2.3.4/64', 'example.com', ''])(
  '%j is not a range',
  (text) => {
    expect(parseRange(text)).toBeUndefined();
    expect(() => addressMatcher([text])).toThrow(/not an address/);
  },
);

test('an address has one spelling', () => {
  expect(
    ['::FFFF:c000:201', '2001:0DB8:0:0::0001', 'fe80::1%eth0', '01.2.3.4'].map(canonicalAddress),
  ).toEqual(['192.0.2.1', '2001:db8::1', 'fe80::1', undefined]);
});

test('loopback, link-local and unspecified hosts are local in every spelling', () => {
  const local = ['127.0.0.1', '127.9.9.9', '0.0.0.0', '169.254.1.1', '::', '[::1]', 'fe80::1%eth0'];
  const disguised = ['::ffff:127.0.0.1', '::ffff:a9fe:101', '64:ff9b::7f00:1', 'LOCALHOST.', 'a.localhost'];
  expect([...local, ...disguised].filter((host) => !isLocalOnly(host))).toEqual([]);
  expect(['192.0.2.1', '10.0.0.1', '2001:db8::1', 'localhost.example.com'].filter(isLocalOnly)).toEqual([]);
});
