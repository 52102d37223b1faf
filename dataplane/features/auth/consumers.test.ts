import { expect, test } from 'vitest';
import { Consumers, directoryName } from './consumers.ts';

const SELECTION = { policy: 'p', method: 'key' };
const DIRECTORY = directoryName('p', 'key');

function consumer(id, sha256, selectedBy = [SELECTION]) {
  const config = { name: 'acme', tier: '', scopes: [], apiKeys: [{ sha256 }], passwords: [], hmacKeys: [] };
  return { type: 'consumer', id, selectedBy, config };
}

test('a Consumer that one method selects twice leaves whole', () => {
  const consumers = new Consumers();
  consumers.update([consumer('default/acme', 'aa', [SELECTION, SELECTION])], []);
  consumers.update([], ['default/acme']);
  expect(consumers.named(DIRECTORY, 'acme')).toBeUndefined();
  expect(consumers.holdersOfKey(DIRECTORY, 'aa')).toBeUndefined();
});

test.each([
  ['one', 'aa', 'bb'],
  ['two', 'bb', 'aa'],
])('of two Consumers with one name, removing %s revokes only its own key', (id, revoked, kept) => {
  const consumers = new Consumers();
  consumers.update([consumer('one', 'aa'), consumer('two', 'bb')], []);
  consumers.update([], [id]);
  expect(consumers.holdersOfKey(DIRECTORY, revoked)).toBeUndefined();
  expect(consumers.holdersOfKey(DIRECTORY, kept).size).toBe(1);
});
