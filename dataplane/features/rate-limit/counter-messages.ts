import type { Algorithm } from '../../../common/config/rate-limit.ts';
import { Check, type Counters } from './check.ts';

type Definition = [
  id: string,
  keyed: boolean,
  algorithm: Algorithm,
  requests: number,
  windowMs: number,
  capacity: number,
  maxKeys: number,
  shadow: boolean,
];

/**
 * A batch of requests, in flat lists. In batches of 32, copying a request to another thread and its
 * outcome back measured 0.5 µs of CPU this way, 3.2 µs as objects, and 8.6 µs as objects one by one.
 * Each request gives its number of checks, and then each check's definition, key and cost.
 */
export type Takes = [definitions: Definition[], fields: (number | string)[]];
/** Five numbers for each check. */
export type Decisions = number[];

type Requests = readonly (readonly Check[])[];

function define({ id, keyed, quota }: Counters): Definition {
  const { algorithm, requests, windowMs, capacity, maxKeys, shadow } = quota;
  return [id, keyed, algorithm, requests, windowMs, capacity, maxKeys, shadow];
}

function countersOf([
  id,
  keyed,
  algorithm,
  requests,
  windowMs,
  capacity,
  maxKeys,
  shadow,
]: Definition): Counters {
  return { id, keyed, quota: { algorithm, requests, windowMs, capacity, maxKeys, shadow } };
}

export function encodeTakes(requests: Requests): Takes {
  const indexes = new Map<Counters, number>();
  const [definitions, fields]: Takes = [[], []];
  for (const checks of requests) {
    fields.push(checks.length);
    for (const { counters, key, cost } of checks) {
      let index = indexes.get(counters);
      if (index === undefined) indexes.set(counters, (index = definitions.push(define(counters)) - 1));
      fields.push(index, key, cost);
    }
  }
  return [definitions, fields];
}

export function decodeTakes([definitions, fields]: Takes): Check[][] {
  const counters = definitions.map(countersOf);
  const requests: Check[][] = [];
  for (let at = 0; at < fields.length;) {
    const checks: Check[] = [];
    for (let left = fields[at++] as number; left > 0; left--) {
      checks.push(
        new Check(counters[fields[at++] as number]!, fields[at++] as string, fields[at++] as number),
      );
    }
    requests.push(checks);
  }
  return requests;
}

export function encodeDecisions(requests: Requests): Decisions {
  const decisions: Decisions = [];
  for (const checks of requests) {
    for (const { remaining, resetMs, retryMs, delayMs, overflowed } of checks)
      decisions.push(remaining, resetMs, retryMs, delayMs, Number(overflowed));
  }
  return decisions;
}

export function fillInDecisions(requests: Requests, decisions: Decisions): void {
  let at = 0;
  for (const checks of requests) {
    for (const check of checks) {
      check.remaining = decisions[at++]!;
      check.resetMs = decisions[at++]!;
      check.retryMs = decisions[at++]!;
      check.delayMs = decisions[at++]!;
      check.overflowed = decisions[at++] === 1;
    }
  }
}
