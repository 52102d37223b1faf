import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { nameOf } from './core/store.ts';
import { firstChanges, SERVED, step } from './testing/arbitraries.ts';
import { ourClass, World } from './testing/world.ts';

function referencesOf(resource) {
  const text = JSON.stringify({ ...resource, config: undefined });
  const backends = [...text.matchAll(/"(?:backend|failover)":"([^"]+)"/g)].map(([, id]) => `backend:${id}`);
  const policies = [...text.matchAll(/"((?!Backend)\w+Policy\/[^"]+)"/g)].map(([, id]) => `policy:${id}`);
  const listeners = (resource.attachments ?? []).map(({ listener }) => `listener:${listener}`);
  const destinations = [...text.matchAll(/"destination":"([^"]+)"/g)].map(([, id]) => `destination:${id}`);
  const called = resource.type === 'destination' ? resource.backends.map((id) => `backend:${id}`) : [];
  return [...backends, ...policies, ...listeners, ...destinations, ...called];
}

/** Nothing refers to what is absent, and no backend or policy is sent that no route uses. */
function expectClosed(config) {
  const resources = [...config.values()];
  expect(config.has('settings:settings')).toBe(true);
  expect(resources.flatMap(referencesOf).filter((key) => !config.has(key))).toEqual([]);
  const used = new Set(
    resources
      .filter(({ attachments, type }) => attachments || ['destination', 'listener', 'backend'].includes(type))
      .flatMap(referencesOf),
  );
  expect(
    [...config.keys()].filter((key) => /^(backend|policy|destination):/.test(key) && !used.has(key)),
  ).toEqual([]);
}

test(
  'after any edits, the sum of the deltas equals a compile from scratch',
  { timeout: 120_000 },
  async () => {
    const seen = new Set();
    const steps = fc.array(step, { minLength: 25, maxLength: 25 });

    await fc.assert(
      fc.property(fc.boolean(), fc.boolean(), firstChanges, steps, (inCluster, served, first, rest) => {
        const world = new World([ourClass], { inCluster });
        const objects = new Map();
        const states = new Map();
        const decisions = new Map();
        const start = [{ changes: first }, { changes: served ? SERVED : [] }];

        for (const { changes = [], gateway, state, canary, progress } of [...start, ...rest]) {
          world.apply(changes);
          for (const { key, object } of changes) {
            if (object) objects.set(key, object);
            else objects.delete(key);
            if (!object && key.startsWith('Gateway/')) states.delete(nameOf(key));
            if (!object) decisions.delete(key);
          }
          if (gateway) world.setState(gateway, states.set(gateway, state).get(gateway));
          const release = world.canaries.get(canary)?.release;
          if (release) {
            decisions.set(canary, { release, sequence: 1, ...progress });
            world.setProgress(canary, decisions.get(canary));
            seen.add(progress.phase);
          }

          const scratch = new World([...[...objects.values()].reverse(), ourClass], { inCluster });
          for (const [name, value] of states) scratch.setState(name, value);
          for (const [key, value] of decisions) scratch.setProgress(key, value);
          expect(world.reports).toEqual(scratch.reports);
          expect(world.canaries).toEqual(scratch.canaries);
          expect(world.infrastructure).toEqual(scratch.infrastructure);
          // The one stated difference: a Gateway that is no longer accepted keeps its config.
          const isAccepted = ([name]) =>
            world.reports.get(`Gateway/${name}`).status.conditions[0].status === 'True';
          expect(new Map([...world.configs].filter(isAccepted))).toEqual(scratch.configs);

          for (const config of world.configs.values()) {
            expectClosed(config);
            for (const { type, kind, rules = [] } of config.values()) {
              seen.add(kind ?? type);
              if (rules.some((rule) => rule.canary)) seen.add('Canary');
            }
          }
          for (const { reason } of [...world.reports.values()].flatMap(({ problems }) => problems))
            seen.add(reason);
        }

        world.remove(ourClass, ...objects.values());
        expect([...world.configs, ...world.reports, ...world.infrastructure, ...world.canaries]).toEqual([]);
      }),
      // Shrinking takes minutes, and no timeout can interrupt it.
      { seed: 20_260_101, numRuns: 30, endOnFailure: true },
    );

    const reached =
      'httpRoute streamRoute endpoints consumer AuthPolicy RateLimitPolicy Broken Conflicted RefNotPermitted ' +
      'CachePolicy ValidationPolicy TransformPolicy Canary Composition Progressing Succeeded RolledBack';
    expect(reached.split(' ').filter((each) => !seen.has(each))).toEqual([]);
    expect(seen).not.toContain('InternalError');
  },
);
