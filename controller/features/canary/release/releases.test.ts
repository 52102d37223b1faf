import { describe, expect, test } from 'vitest';
import { Tally } from '../../../../common/config/canary.ts';
import { Releases } from './releases.ts';
import { judge } from './verdict.ts';

const KEY = 'Canary/default/orders';
const GATEWAY = 'default/edge';
const ANALYSIS = { minRequests: 100, maxErrorPercent: 1, maxLatencyIncreasePercent: 10 };
const MINUTE = 60_000;

function traffic({ requests = 0, errors = 0, ms = () => 100 } = {}) {
  const tally = Object.assign(new Tally(), { requests, errors });
  for (let i = errors; i < requests; i++) tally.time(ms(i));
  return tally.counts;
}

function start(fields = {}, progress = undefined, now = 0) {
  const schedule = {
    release: 'a',
    revision: '1',
    steps: [10, 50, 100],
    stepDurationMs: MINUTE,
    paused: false,
  };
  const plan = { ...schedule, analysis: ANALYSIS, gateways: [GATEWAY], progress, ...fields };
  const events = [];
  const releases = new Releases({
    plans: new Map([[KEY, plan]]),
    now: () => now,
    decide: (_key, decided) => (plan.progress = decided),
    announce: ({ event, progress }) => events.push(`${event} ${progress.weight}`),
  });
  const report = (canary, stable = { requests: 1000 }, { gateway = GATEWAY, ...overrides } = {}) => {
    const { release, weight } = plan.progress;
    const sides = { canary: traffic(canary), stable: traffic(stable) };
    releases.record(gateway, { type: 'canary', id: KEY, release, weight, ...sides, ...overrides });
  };
  const wait = (ms = 0) => {
    now += ms;
    releases.reviewAll();
    return plan.progress;
  };
  const pass = () => (report({ requests: 100 }), wait(MINUTE));
  const edit = (changes) => (Object.assign(plan, changes), wait());
  wait();
  return { plan, events, report, wait, pass, edit };
}

describe('steps', () => {
  test('each needs both its time and its own traffic', () => {
    const { events, report, wait, pass } = start();
    report({ requests: 5000 });
    expect(wait(MINUTE - 1).weight).toBe(10);
    expect(wait(1).weight).toBe(50);
    report({ requests: 99 });
    expect(wait(10 * MINUTE)).toMatchObject({ weight: 50, reason: 'TooLittleTraffic' });
    wait(MINUTE);
    report({ requests: 1 });
    expect(wait().weight).toBe(100);
    expect(pass()).toMatchObject({ phase: 'Succeeded', step: 3 });
    expect(events).toEqual(['Started 10', 'Advanced 50', 'Held 50', 'Advanced 100', 'Succeeded 100']);
  });

  test.each([{ gateway: 'other/edge' }, { release: 'b' }, { weight: 50 }])(
    'a report with %o is ignored',
    (odd) => {
      const { report, wait } = start();
      report({ requests: 1000, errors: 1000 }, {}, odd);
      expect(wait()).toMatchObject({ phase: 'Progressing' });
    },
  );

  test('a canary that loses its endpoints must earn its step again', () => {
    const { report, wait, pass } = start();
    report({ requests: 1000 });
    report({}, undefined, { absent: true });
    expect(wait(MINUTE)).toMatchObject({ weight: 10, reason: 'TooLittleTraffic' });
    expect(pass().weight).toBe(50);
  });

  test("a new leader goes on from the status, with the step's clock", () => {
    const { progress } = (({ pass, plan }) => (pass(), plan))(start());
    const next = start({}, JSON.parse(JSON.stringify(progress)), 2 * MINUTE - 1);
    next.report({ requests: 100 });
    expect(next.wait().weight).toBe(50);
    next.wait(1);
    expect(next.events).toEqual(['Advanced 100']);
  });

  test('a pause stops the clock, and not the analysis', () => {
    const { report, wait, edit } = start();
    report({ requests: 100 });
    wait(MINUTE - 1000);
    edit({ paused: true });
    expect(wait(60 * MINUTE)).toMatchObject({ phase: 'Paused', weight: 10 });
    edit({ paused: false });
    expect(wait(999).weight).toBe(10);
    expect(wait(1).weight).toBe(50);
    edit({ paused: true });
    report({ requests: 100, errors: 50 });
    expect(wait().phase).toBe('RolledBack');
  });

  test('an edit of the steps never jumps ahead, and can extend a finished release', () => {
    const { pass, edit } = start({ steps: [10, 50] });
    pass();
    expect(edit({ steps: [1, 2, 20, 80] })).toMatchObject({ step: 3, weight: 20 });
    pass();
    expect(pass()).toMatchObject({ phase: 'Succeeded', weight: 80 });
    expect(edit({ steps: [80, 100] })).toMatchObject({ phase: 'Progressing', weight: 80 });
    expect(pass().weight).toBe(100);
  });

  test('only a new release undoes a rollback', () => {
    const { events, report, wait, pass, edit } = start();
    report({ requests: 100, errors: 100 });
    wait();
    pass();
    for (const change of [{ paused: true }, { paused: false }, { steps: [20] }]) edit(change);
    edit({ release: 'b' });
    expect(events).toEqual(['Started 10', 'RolledBack 0', 'Started 20']);
  });

  test('blue-green waits at 0, and is then held to the latency that it learnt there', () => {
    const { events, report, wait, edit } = start({ steps: [100], paused: true });
    report({}, { requests: 200 });
    edit({ paused: false });
    report({ requests: 100, ms: () => 200 }, {});
    expect(wait().reason).toBe('TooSlow');
    expect(events).toEqual(['Paused 0', 'Started 100', 'RolledBack 0']);
  });

  test('hours of health do not hide a new fault', () => {
    const { report, wait } = start({ stepDurationMs: 1000 * MINUTE });
    report({ requests: 100_000 });
    wait(MINUTE);
    report({ requests: 50, errors: 50 });
    expect(wait(1000).reason).toBe('TooManyErrors');
  });

  test('an outage on both sides holds the step, and is then forgotten', () => {
    const { report, wait, pass } = start();
    report({ requests: 1000, errors: 500 }, { requests: 9000, errors: 4500 });
    expect(wait(MINUTE)).toMatchObject({ weight: 10, reason: 'StableFailing' });
    expect(pass().weight).toBe(50);
  });
});

describe('verdicts', () => {
  const verdict = (canary, stable = { requests: 1000 }, analysis = ANALYSIS) => {
    const { outcome, reason } = judge(
      { canary: traffic(canary), stable: traffic(stable) },
      analysis,
      50,
      undefined,
    );
    return reason ?? outcome;
  };

  test.each([
    ['a few errors at the start', { requests: 3, errors: 3 }, 'TooLittleTraffic'],
    ['more errors than the rest could make up for', { requests: 8, errors: 8 }, 'TooManyErrors'],
    ['errors at the limit', { requests: 100, errors: 1 }, 'pass'],
    ['errors a little above it', { requests: 100, errors: 3 }, 'Inconclusive'],
    ['the same rate for long', { requests: 1000, errors: 30 }, 'TooManyErrors'],
    ['9% slower', { requests: 1000, ms: () => 109 }, 'pass'],
    ['20% slower', { requests: 100, ms: () => 120 }, 'TooSlow'],
    ['a slow tail', { requests: 200, ms: (i) => (i % 5 === 0 ? 900 : 100) }, 'TooSlow'],
    ['a few outliers', { requests: 200, ms: (i) => (i < 4 ? 9000 : 100) }, 'pass'],
  ])('%s', (_name, canary, expected) => expect(verdict(canary)).toBe(expected));

  test('a millisecond is jitter, though it is 100%', () => {
    expect(verdict({ requests: 1000, ms: () => 2 }, { requests: 1000, ms: () => 1 })).toBe('pass');
  });

  test('a stable backend that fails excuses only as much as it fails', () => {
    expect(verdict({ requests: 500, errors: 250 }, { requests: 500, errors: 25 })).toBe('TooManyErrors');
    expect(verdict({ requests: 500 }, { requests: 500, errors: 500 })).toBe('pass');
  });

  test('nothing passes without a stable side to compare with', () => {
    expect(verdict({ requests: 1000 }, { requests: 2 })).toBe('TooLittleTraffic');
  });

  test('a canary that is only as noisy as the stable backend never fails, however often it is looked at', () => {
    let seed = 1;
    const random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;
    const outcomes = { pass: 0, hold: 0, fail: 0 };
    for (let release = 0; release < 100; release++) {
      const [stable, canary] = [new Tally(), new Tally()];
      for (let look = 0; look < 30; look++) {
        for (let i = 0; i < 100; i++) {
          const side = random() < 0.25 ? canary : stable;
          side.requests++;
          if (random() < 0.005) side.errors++;
          else side.time(20 - 100 * Math.log(random()));
        }
        outcomes[judge({ stable: stable.counts, canary: canary.counts }, ANALYSIS, 25, undefined).outcome]++;
      }
    }
    expect(outcomes.fail).toBe(0);
    expect(outcomes.pass).toBeGreaterThan(2 * outcomes.hold);
  });
});
