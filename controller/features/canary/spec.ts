import { createHash } from 'node:crypto';
import type { CanarySpec } from '../../../crds/canary/schema.ts';
import { canary } from '../../../crds/canary/kind.ts';
import {
  checkExpression,
  durationWithin,
  type Inputs,
  secretText,
  serviceUri,
} from '../../compile/core/fields.ts';
import { invalid } from '../../compile/core/problems.ts';
import type { Schedule, Webhook } from './plan.ts';

const SECRET = /^(?:whsec_)?([A-Za-z0-9+/]+={0,2})$/;

/** Another backend or route has passed no step, so it starts again just as a new revision does. */
function releaseOf({ revision = '', targetRef, backendRef }: CanarySpec, uid: string, home: string): string {
  const { name, port, namespace = home } = backendRef;
  const target = [targetRef.kind, targetRef.name, targetRef.sectionName];
  const identity = JSON.stringify([uid, home, revision, target, namespace, name, port]);
  return createHash('sha256').update(identity).digest('hex').slice(0, 16);
}

export function compileSchedule(spec: CanarySpec, uid: string, namespace: string): Schedule {
  const fall = spec.steps.findIndex((weight, index) => index > 0 && weight <= spec.steps[index - 1]!);
  if (fall !== -1) throw invalid(`spec.steps[${fall}]`, 'make each step greater than the one before it');
  if (spec.steps[0] === 0 && spec.when === undefined) {
    throw invalid('spec.steps[0]', 'a step of 0 has only the traffic that `when` selects; set it');
  }
  if (spec.when !== undefined) checkExpression(spec.when, 'bool', 'spec.when');
  if (spec.stickyBy !== undefined) checkExpression(spec.stickyBy, 'scalar', 'spec.stickyBy');
  return {
    release: releaseOf(spec, uid, namespace),
    revision: spec.revision ?? '',
    steps: spec.steps,
    stepDurationMs: durationWithin(spec.stepDuration, '1s', '365d', 'spec.stepDuration'),
    paused: spec.paused ?? false,
    analysis: spec.analysis ?? canary.schema().DEFAULT_ANALYSIS,
  };
}

export function compileWebhook(
  { name, url, secretRef, events }: NonNullable<CanarySpec['webhooks']>[number],
  field: string,
  inputs: Inputs,
): Webhook {
  serviceUri(url, `${field}.url`, inputs);
  const [, key = ''] = SECRET.exec(secretText(secretRef, `${field}.secretRef`, inputs.references)) ?? [];
  const bytes = Buffer.byteLength(key, 'base64');
  if (bytes < 24 || bytes > 64) {
    const message = 'write whsec_, then 24 to 64 bytes in base64, as "openssl rand -base64 32" makes them';
    throw invalid(`${field}.secretRef`, message);
  }
  return { name, url, key, events: events ?? canary.schema().CANARY_EVENTS };
}
