import { expect, test } from 'vitest';
import { encodeMessage, MAX_PROXY_MESSAGE_BYTES } from '../../../../common/config/stream.ts';
import { digest } from '../../../../common/digest.ts';
import { Outbox } from './outbox.ts';

const labels = (count) => Array.from({ length: count }, (_, index) => digest(String(index)));

test('labels leave in batches that fit the stream, each repeated until it is confirmed', () => {
  const outbox = new Outbox(crypto.randomUUID());
  const isTaken = outbox.add(labels(3000));
  const first = outbox.next();
  expect(encodeMessage({ type: 'invalidate', batch: first }).length).toBeLessThan(MAX_PROXY_MESSAGE_BYTES);
  outbox.confirm(first.id - 1);
  expect(outbox.next()).toBe(first);
  outbox.confirm(first.id);
  expect(isTaken()).toBe(false);
  const second = outbox.next();
  outbox.confirm(second.id);
  expect([...first.labels, ...second.labels]).toEqual(labels(3000));
  expect([isTaken(), outbox.next()]).toEqual([true, undefined]);
});

test('a label that is already on its way is sent again, as it may have been stored again', () => {
  const outbox = new Outbox('a');
  outbox.add(['x']);
  const { id } = outbox.next();
  const isTaken = outbox.add(['x']);
  outbox.confirm(id);
  expect([isTaken(), outbox.next().labels]).toEqual([false, ['x']]);
});

test('a backlog that is too long becomes an order to forget everything', () => {
  const outbox = new Outbox('a');
  outbox.add(labels(10_001));
  expect(outbox.next().labels).toBe('all');
});
