import { expect, test } from 'vitest';
import { isSignedWith, parseSignatures, signatureBase } from './signature.ts';

test('the hmac-sha256 example of RFC 9421, appendix B.2.5, verifies', () => {
  const key = Buffer.from(
    'uzvJfB4u3N0Jy4T7NZ75MDVcr8zSTInedJtkgcu46YW4XByzNJjxBdtjUkdJPBtbmHhIDi6pcl8jsasjlTMtDQ==',
    'base64',
  );
  const headers = Object.entries({
    date: 'Tue, 20 Apr 2021 02:07:55 GMT',
    'content-type': 'application/json',
    'signature-input':
      'sig-b25=("date" "@authority" "content-type");created=1618884473;keyid="test-shared-secret"',
    signature: 'sig-b25=:pxcQw6G3AjtMBQjwo8XzkZf/bws5LelbaMk5rGIGtE8=:',
  }).flat();
  const [signature] = parseSignatures(headers);
  const verifiesAt = (authority) =>
    isSignedWith(
      key,
      signatureBase(signature.input, { method: 'POST', scheme: 'https', authority, target: '/foo', headers }),
      signature,
    );
  expect(['example.com', 'EXAMPLE.com:443', 'example.com:8443'].map(verifiesAt)).toEqual([true, true, false]);
});
