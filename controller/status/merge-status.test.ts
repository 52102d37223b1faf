import { expect, test } from 'vitest';
import { CONTROLLER_NAME } from '../../crds/names.ts';
import { mergeStatus, type Status, type StoredCondition } from './merge-status.ts';

const THEN = '2020-01-01T00:00:00Z';
const NOW = '2030-01-01T00:00:00Z';

function condition(type: string, fields: Partial<StoredCondition> = {}): StoredCondition {
  return { type, status: 'True', reason: type, message: '', observedGeneration: 1, ...fields };
}

const old = (type: string, fields = {}) => condition(type, { lastTransitionTime: THEN, ...fields });

function merge(
  status: Status | undefined,
  reported: Status | undefined,
  group = 'gateway.networking.k8s.io',
) {
  return mergeStatus(
    { apiVersion: `${group}/v1`, kind: 'Any', metadata: { name: 'a' }, status },
    reported,
    new Date(NOW),
  );
}

function ancestor(controllerName: string, name: string) {
  const ancestorRef = { group: 'gateway.networking.k8s.io', kind: 'Gateway', name };
  return { controllerName, ancestorRef, conditions: [old('Accepted')] };
}

test('moves lastTransitionTime only when the status moves, and restamps the generation', () => {
  const reported = [
    condition('Accepted', { observedGeneration: 2, reason: 'Other' }),
    condition('Programmed', { observedGeneration: 2, status: 'False' }),
  ];
  expect(
    merge({ conditions: [old('Accepted'), old('Programmed')] }, { conditions: reported }).conditions,
  ).toEqual([
    { ...reported[0], lastTransitionTime: THEN },
    { ...reported[1], lastTransitionTime: NOW },
  ]);
});

test('never overwrites a condition of a newer generation', () => {
  const stored = { conditions: [old('Accepted', { observedGeneration: 3 })] };
  expect(merge(stored, { conditions: [condition('Accepted', { status: 'False' })] })).toEqual(stored);
});

test("drops our conditions that no longer hold, and keeps others' in their place", () => {
  const stored = {
    conditions: [old('example.com/Audited'), old('PartiallyInvalid'), old('Accepted'), old('DNSReady')],
  };
  const types = (group?: string) =>
    merge(stored, { conditions: [condition('Accepted')] }, group).conditions?.map(({ type }) => type);
  expect(types()).toEqual(['example.com/Audited', 'Accepted', 'DNSReady']);
  expect(types('gateway.sluice.dev')).toEqual(['example.com/Audited', 'Accepted']);
});

test('matches listeners by name', () => {
  const stored = { listeners: ['gone', 'kept'].map((name) => ({ name, conditions: [old('Accepted')] })) };
  const reported = {
    listeners: ['new', 'kept'].map((name) => ({ name, conditions: [condition('Accepted')] })),
  };
  expect(merge(stored, reported).listeners).toMatchObject([
    { name: 'new', conditions: [{ lastTransitionTime: NOW }] },
    { name: 'kept', conditions: [{ lastTransitionTime: THEN }] },
  ]);
});

test('sees no difference in the defaults that the API server fills in', () => {
  const stored = { ancestors: [ancestor(CONTROLLER_NAME, 'edge')] };
  const entry = {
    controllerName: CONTROLLER_NAME,
    ancestorRef: { name: 'edge', port: undefined },
    conditions: [condition('Accepted')],
  };
  expect(merge(stored, { ancestors: [entry] })).toStrictEqual(stored);
});

test('adds no ancestor to a list that others have filled', () => {
  const full = {
    ancestors: Array.from({ length: 16 }, (_, index) => ancestor('example.com/other', `g${index}`)),
  };
  expect(merge(full, { ancestors: [ancestor(CONTROLLER_NAME, 'edge')] })).toEqual(full);
});

test('leaves alone an object that is not ours', () => {
  const stored = { conditions: [old('Accepted')], listeners: [{ name: 'http' }] };
  expect(merge(stored, undefined)).toStrictEqual(stored);
  expect(merge(undefined, { parents: [] })).toStrictEqual({});
});

test('cuts a message to the length that the schema allows', () => {
  const { conditions } = merge(undefined, {
    conditions: [condition('Accepted', { message: 'x'.repeat(40_000) })],
  });
  expect(conditions?.[0].message).toHaveLength(32_768);
});
