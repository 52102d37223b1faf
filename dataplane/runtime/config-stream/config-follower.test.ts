import { pino } from 'pino';
import { expect, test } from 'vitest';
import type { ConfigDelta, Resource } from '../../../common/config/resources.ts';
import type { UnboundPort } from '../../../common/config/stream.ts';
import { ConfigFollower } from './config-follower.ts';

const backend = (id: string): Resource => ({ type: 'backend', id, protocol: 'http1' });

function follow() {
  const calls: string[] = [];
  async function take(how: string, resources: Resource[]) {
    if (resources.some(({ id }) => id === 'bad')) throw new Error('bad backend');
    calls.push([how, ...resources.map(({ id }) => id)].join(' '));
    return { unbound: target.unbound };
  }
  const target = {
    ready: false,
    unbound: [] as UnboundPort[],
    apply: (_: string, { upserts }: ConfigDelta) => take('apply', upserts),
    replace: (_: string, resources: readonly Resource[]) => take('replace', [...resources]),
    remove: async () => void calls.push('remove'),
  };
  const follower = new ConfigFollower('default/edge', target, pino({ level: 'silent' }));
  return {
    calls,
    target,
    follower,
    snapshot: (version: number, ...ids: string[]) =>
      follower.handle({ type: 'snapshot', version, resources: ids.map(backend) }),
    delta: (version: number, id: string, ...removals: string[]) =>
      follower.handle({ type: 'delta', version, upserts: [backend(id)], removals }),
  };
}

test('is ready only after a whole snapshot has been applied', async () => {
  const { target, follower, snapshot, delta } = follow();
  await expect(delta(1, 'a')).rejects.toThrow('does not follow');
  await snapshot(3, 'bad');
  expect([target.ready, follower.ack]).toMatchObject([false, { version: 0, rejection: 'bad backend' }]);
  await snapshot(4, 'a');
  expect([target.ready, follower.ack]).toEqual([true, { type: 'ack', version: 4, unbound: [] }]);
});

test('after a refused delta, applies none alone, and catches up whole once the fault is gone', async () => {
  const { calls, target, follower, snapshot, delta } = follow();
  await snapshot(1, 'a');
  await delta(2, 'bad');
  await delta(3, 'b');
  expect([target.ready, follower.ack]).toMatchObject([true, { version: 1, rejection: 'bad backend' }]);
  await delta(4, 'c', 'backend:bad');
  await delta(5, 'd');
  expect(calls).toEqual(['replace a', 'replace a b c', 'apply d']);
  expect(follower.ack).toEqual({ type: 'ack', version: 5, unbound: [] });
});

test('gives up on a stream that skips a version or says something unknown', async () => {
  const { follower, snapshot, delta } = follow();
  await snapshot(1);
  await expect(delta(3, 'a')).rejects.toThrow('version 3 does not follow version 1');
  await expect(follower.handle(JSON.parse('{"type":"new"}'))).rejects.toThrow('unknown type');
});

test('tries a taken port again at each heartbeat, until it is free', async () => {
  const { calls, target, follower, snapshot } = follow();
  target.unbound = [{ port: 80, message: 'in use' }];
  await snapshot(1);
  expect(follower.ack.unbound).toHaveLength(1);
  target.unbound = [];
  await follower.handle({ type: 'heartbeat' });
  await follower.handle({ type: 'heartbeat' });
  expect([calls, follower.ack.unbound]).toEqual([['replace', 'apply'], []]);
});

test('stops serving a Gateway that was deleted', async () => {
  const { calls, target, follower, snapshot } = follow();
  await snapshot(1);
  await expect(follower.handle({ type: 'deleted' })).rejects.toThrow('deleted');
  expect([calls, target.ready]).toEqual([['replace', 'remove'], false]);
});
