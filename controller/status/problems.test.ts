import { expect, it, onTestFinished, vi } from 'vitest';
import { ApiError } from '../kube/api.ts';
import { ProblemEvents } from './problem-events.ts';
import { ProblemTracker } from './problem-tracker.ts';

const fault = (message = 'wrong', reason = 'Invalid') => ({ field: 'spec', reason, message });

function setUp(request = vi.fn(async () => {})) {
  const log = { warn: vi.fn(), info: vi.fn() };
  const objects = {
    get(key) {
      const [kind, namespace, name] = key.split('/');
      return { kind, metadata: { namespace, name } };
    },
  };
  const tracker = new ProblemTracker(log, (key, reason) => events.add(key, reason));
  const detail = (key, reason) => tracker.detail(key, reason);
  const events = new ProblemEvents({ client: { request }, log, objects, detail });
  onTestFinished(() => events.stop());
  return { log, tracker, sent: () => request.mock.calls.map(([, , { body }]) => body) };
}

it('names no field for a problem of the whole object', () => {
  const { tracker } = setUp();
  tracker.set('HTTPRoute/shop/a', [{ ...fault(), field: '' }]);
  expect(tracker.detail('HTTPRoute/shop/a', 'Invalid')).toBe('wrong');
});

it('announces a problem when it appears or changes, and clears its series', () => {
  const { log, tracker } = setUp();
  for (const problems of [[fault(), fault('too')], [fault(), fault('too')], [fault()], [fault('other')]]) {
    tracker.set('AuthPolicy/shop/a', problems);
  }
  expect(log.warn.mock.calls.map(([{ detail }]) => detail)).toEqual([
    'spec: wrong. spec: too',
    'spec: other',
  ]);
  expect(tracker.series()).toEqual([
    { labels: { kind: 'AuthPolicy', object_namespace: 'shop', name: 'a', reason: 'Invalid' }, value: 1 },
  ]);
  tracker.replace(new Map());
  expect(tracker.series()).toEqual([]);
  expect(log.info).toHaveBeenCalledOnce();
});

it("keeps one namespace's flood from hiding another's problem", async () => {
  const { tracker, sent } = setUp();
  for (let index = 0; index < 500; index++) tracker.set(`HTTPRoute/noisy/r${index}`, [fault()]);
  tracker.set('HTTPRoute/quiet/r', [fault()]);
  expect(tracker.series().slice(100)).toMatchObject([
    { labels: { name: '' }, value: 400 },
    { labels: { object_namespace: 'quiet', name: 'r' }, value: 1 },
  ]);
  await expect.poll(() => sent()[1]?.regarding.namespace).toBe('quiet');
  expect(sent().length).toBeLessThan(100);
});

it('retries an Event under the same name, skips what is already fixed, and cuts the note by bytes', async () => {
  const { tracker, sent } = setUp(vi.fn(async () => {}).mockRejectedValueOnce(new ApiError(503, {})));
  tracker.set('HTTPRoute/shop/fixed', [fault()]);
  tracker.set('HTTPRoute/shop/fixed', []);
  tracker.set('HTTPRoute/shop/r', [fault('é'.repeat(2000))]);
  await expect.poll(() => sent().length).toBe(2);
  const [first, second] = sent();
  expect(second).toMatchObject({ metadata: first.metadata, regarding: { name: 'r' }, type: 'Warning' });
  expect(Buffer.byteLength(second.note)).toBe(1024);
});
