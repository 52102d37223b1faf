import { expect, test } from 'vitest';
import { hostnameMatches } from '../../../common/net/host-table.ts';
import { claimsOf, intersection, probesOf } from './hostnames.ts';

const names = ['a', 'b', 'a.a', 'b.a', 'ba.a', 'a.b.a', 'b.b.a'];
const patterns = [...names, ...names.map((name) => `*.${name}`)];
const hosts = [...names, ...names.map((name) => `z.${name}`)];

test('two patterns intersect, and their claims and probes meet, exactly when some host matches both', () => {
  for (const [a, b] of patterns.flatMap((first) => patterns.map((second) => [first, second]))) {
    const shared = hosts.filter((host) => hostnameMatches(a, host) && hostnameMatches(b, host));
    const both = intersection(a, b);
    expect(
      hosts.filter((host) => both && hostnameMatches(both, host)),
      `${a} ${b}`,
    ).toEqual(shared);
    expect(
      probesOf(a).some((key) => claimsOf(b).includes(key)),
      `${a} ${b}`,
    ).toBe(shared.length > 0);
  }
});
