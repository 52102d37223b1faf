import { describe, expect, it } from 'vitest';
import * as rateLimitPolicy from '../../../crds/rate-limit/schema.ts';
import { compileRateLimitPolicy } from './policy.ts';

const perMinute = { requests: 100, window: '1m' };

function compile(limit: object, rest: object = {}) {
  return compileRateLimitPolicy(rateLimitPolicy.spec.parse({ limits: [{ name: 'a', ...limit }], ...rest }));
}

describe('RateLimitPolicy', () => {
  it('fills in the defaults', () => {
    expect(compile(perMinute)).toStrictEqual({
      onStoreFailure: 'Local',
      limits: [
        {
          name: 'a',
          algorithm: 'TokenBucket',
          requests: 100,
          windowMs: 60_000,
          capacity: 100,
          maxKeys: 1_000_000,
          shadow: false,
          by: [],
          cost: 1,
          scope: 'Policy',
          readsIdentity: false,
        },
      ],
    });
  });

  it.each([
    [{ ...perMinute, burst: 20 }, { capacity: 20 }],
    [{ requests: 5, window: '31d' }, { windowMs: 2_678_400_000 }],
    [
      { requests: 5, window: '1mo' },
      { algorithm: 'FixedWindow', windowMs: 0 },
    ],
    [{ concurrent: 3 }, { algorithm: 'Concurrent', capacity: 3 }],
    [{ ...perMinute, algorithm: 'LeakyBucket' }, { capacity: 51 }],
    [{ ...perMinute, algorithm: 'LeakyBucket', maxDelay: '1200ms' }, { capacity: 3 }],
    [{ ...perMinute, by: ['source.ip'] }, { readsIdentity: false }],
    [{ ...perMinute, by: ['source.ip', 'identity.subject'] }, { readsIdentity: true }],
    [{ ...perMinute, when: "identity.tier == 'free'" }, { readsIdentity: true }],
    [{ ...perMinute, cost: 'identity.claims.weight' }, { readsIdentity: true }],
  ])('compiles %j', (limit, expected) => {
    expect(compile(limit).limits[0]).toMatchObject(expected);
  });

  it("runs every limit after authentication when the policy's condition reads identity", () => {
    expect(compile(perMinute, { when: 'has(identity.tier)' }).limits[0]!.readsIdentity).toBe(true);
  });

  it.each([
    [{ requests: 1, window: '0s' }, 'window'],
    [{ requests: 1, window: '31d1s' }, 'window'],
    [{ requests: 1, window: '1d', burst: 400 }, 'burst'],
    [{ ...perMinute, algorithm: 'LeakyBucket', maxDelay: '6m' }, 'maxDelay'],
    [{ ...perMinute, cost: 101 }, 'cost'],
    [{ ...perMinute, cost: 'request.path' }, 'cost'],
    [{ ...perMinute, when: 'request.path' }, 'when'],
    [{ ...perMinute, by: ['source.ip', 'request.headers'] }, 'by[1]'],
  ])('refuses %j at its field', (limit, field) => {
    expect(() => compile(limit)).toThrow(expect.objectContaining({ field: `spec.limits[0].${field}` }));
  });

  it.each([
    [{}, /exactly one of requests, concurrent/],
    [{ requests: 1 }, /requests needs window/],
    [{ concurrent: 1, window: '1s' }, /window needs requests/],
    [{ concurrent: 1, cost: 2 }, /cost needs requests/],
    [{ requests: 1, window: '500ms' }, /from 1s to 31d/],
    [{ ...perMinute, algorithm: 'FixedWindow', burst: 1 }, /burst goes only with/],
    [{ ...perMinute, maxDelay: '1s' }, /only with LeakyBucket/],
    [{ requests: 1, window: '1mo', algorithm: 'SlidingWindow' }, /only with FixedWindow/],
  ])('has a schema that refuses %j', (limit, message) => {
    expect(() => compile(limit)).toThrow(message);
  });
});
