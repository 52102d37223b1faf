import { expect, test } from 'vitest';
import { AddressPool, foreignAddress, reservedAddress } from './addresses.ts';

test('a Service keeps its address, and a freed one is not the next given out', () => {
  const pool = new AddressPool();
  expect(pool.assign('a', undefined)).toBe('10.97.0.1');
  expect(pool.assign('a', undefined)).toBe('10.97.0.1');
  pool.release('a');
  expect(pool.assign('b', undefined)).toBe('10.97.0.2');
});

test('a requested address is given only if it is in range and free', () => {
  const pool = new AddressPool();
  for (const outside of [foreignAddress, '10.97.0.0', '10.97.0.255', '10.97.1.1', '::1']) {
    expect(pool.assign('a', outside)).toBeUndefined();
  }
  expect(pool.assign('a', reservedAddress)).toBe(reservedAddress);
  expect(pool.assign('b', reservedAddress)).toBeUndefined();
  expect(pool.assign('a', foreignAddress)).toBeUndefined();
  expect(pool.assign('b', reservedAddress)).toBe(reservedAddress);
});

test('a full pool gives nothing, and never the reserved address', () => {
  const pool = new AddressPool();
  const given = Array.from({ length: 300 }, (_, index) => pool.assign(`s${index}`, undefined));
  expect(new Set(given.filter(Boolean)).size).toBe(199);
  expect(given).not.toContain(reservedAddress);
});
