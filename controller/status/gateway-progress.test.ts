import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ABSENCE_GRACE_MS, EDIT_GRACE_MS, GatewayProgress, type ProxyState } from './gateway-progress.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const ADDRESSES = [{ type: 'IPAddress' as const, value: '192.0.2.1' }];

/** A new leader's view of a Gateway at generation 2. */
function follow(programmedGeneration?: number, fields: object = {}) {
  const conditions = programmedGeneration
    ? [{ type: 'Programmed', status: 'True', observedGeneration: programmedGeneration, ...fields }]
    : [];
  const gateway = {
    apiVersion: 'v1',
    kind: 'Gateway',
    metadata: { name: 'edge', generation: 2 },
    status: { conditions, addresses: ADDRESSES },
  };
  const stream = { version: 5, proxies: [] as ProxyState[] };
  const seen: string[] = [];
  const progress: GatewayProgress = new GatewayProgress(gateway, stream, true, () =>
    seen.push(progress.undecided ? 'withheld' : (progress.state.pending?.reason ?? 'Programmed')),
  );
  progress.review();
  function ack(version: number): void {
    stream.proxies = [{ name: 'p', address: '10.0.0.1', ack: { type: 'ack', version, unbound: [] } }];
    progress.review();
  }
  function edit(generation: number): void {
    stream.version++;
    progress.setGeneration(generation);
  }
  return { progress, stream, seen, ack, edit };
}

test('a new Gateway is pending until a proxy acks', () => {
  const { progress, seen, ack } = follow();
  progress.setInfrastructure({ addresses: ADDRESSES });
  ack(0);
  ack(5);
  expect(seen).toEqual(['Pending', 'Programmed']);
});

test('route edits that are not acked yet change nothing', () => {
  const { seen, ack, edit } = follow(2);
  ack(5);
  edit(2);
  vi.runAllTimers();
  expect(seen).toEqual(['Programmed']);
});

test('a new generation is withheld until it is acked, so that it neither lies nor flaps', () => {
  const { seen, ack, edit } = follow(2);
  ack(5);
  edit(3);
  ack(6);
  vi.runAllTimers();
  expect(seen).toEqual(['Programmed', 'withheld', 'Programmed']);
});

test('a new generation that no proxy acks becomes pending, however often it is edited meanwhile', () => {
  const { seen, ack, edit } = follow(2);
  ack(5);
  edit(3);
  vi.advanceTimersByTime(EDIT_GRACE_MS - 1);
  edit(4);
  vi.advanceTimersByTime(1);
  expect(seen).toEqual(['Programmed', 'withheld', 'Pending']);
});

test('a new leader keeps the stored status while the proxies find it, but not for ever', () => {
  const { seen, progress } = follow(2);
  vi.advanceTimersByTime(ABSENCE_GRACE_MS - 1);
  expect(progress.state).toEqual({ addresses: ADDRESSES });
  vi.advanceTimersByTime(1);
  expect(seen).toEqual(['Programmed', 'Pending']);
});

test('a new leader does not take the status of an older generation for this one', () => {
  expect(follow(1).seen).toEqual(['withheld']);
});

test("the provisioner's fault counts even when the proxies have acked", () => {
  const { progress, seen, ack } = follow(2);
  ack(5);
  progress.setInfrastructure({ addresses: [], pending: { reason: 'AddressNotAssigned', message: '' } });
  expect(seen).toEqual(['Programmed', 'AddressNotAssigned']);
});

test('a new leader keeps a stored fault until the provisioner has reported, whatever the proxies ack', () => {
  const { progress, seen, ack } = follow(2, { status: 'False', reason: 'AddressNotAssigned', message: '' });
  ack(5);
  expect(seen).toEqual(['AddressNotAssigned']);
  progress.setInfrastructure({ addresses: ADDRESSES });
  expect(seen).toEqual(['AddressNotAssigned', 'Programmed']);
});
