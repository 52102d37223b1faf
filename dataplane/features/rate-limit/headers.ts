import { type Headers, removeHeadersWhere } from '../../http/headers.ts';
import type { BoundLimit } from './limit.ts';
import type { Check } from './check.ts';

type LimitCheck = Check<BoundLimit>;

export const wholeSeconds = (milliseconds: number): number => Math.ceil(milliseconds / 1000);

const secondsToReset = (check: LimitCheck): number => wholeSeconds(check.retryMs || check.resetMs);

const isSingleField = (name: string): boolean =>
  name === 'x-ratelimit-limit' || name === 'x-ratelimit-remaining' || name === 'x-ratelimit-reset';

/** Adds to what an earlier phase or the backend has said. Shadow limits stay out of sight. */
export function addLimitHeaders(headers: Headers, checks: readonly LimitCheck[]): void {
  let policies = '';
  let states = '';
  let tightest: LimitCheck | undefined;
  for (const check of checks) {
    const { quota, description, stateStart } = check.counters;
    if (quota.shadow) continue;
    const isRate = quota.algorithm !== 'Concurrent';
    const state = stateStart + check.remaining + (isRate ? `;t=${secondsToReset(check)}` : '');
    policies = policies === '' ? description : `${policies}, ${description}`;
    states = states === '' ? state : `${states}, ${state}`;
    if ((isRate || check.refuses) && isTighter(check, tightest)) tightest = check;
  }
  if (policies === '') return;

  let earlierRemaining: number | undefined;
  let hasSingleFields = false;
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i]!;
    if (name === 'ratelimit-policy' && policies !== '') {
      headers[i + 1] += `, ${policies}`;
      policies = '';
    } else if (name === 'ratelimit' && states !== '') {
      headers[i + 1] += `, ${states}`;
      states = '';
    } else if (isSingleField(name)) {
      hasSingleFields = true;
      if (name === 'x-ratelimit-remaining') earlierRemaining = Number.parseInt(headers[i + 1]!, 10);
    }
  }
  if (policies !== '') headers.push('ratelimit-policy', policies);
  if (states !== '') headers.push('ratelimit', states);

  // The X- fields have room for one limit: the one that will stop the caller first.
  if (tightest === undefined) return;
  if (!tightest.refuses && earlierRemaining !== undefined && earlierRemaining < tightest.remaining) return;
  if (hasSingleFields) removeHeadersWhere(headers, isSingleField);
  headers.push('x-ratelimit-limit', tightest.counters.requests);
  headers.push('x-ratelimit-remaining', String(tightest.remaining));
  headers.push('x-ratelimit-reset', String(secondsToReset(tightest)));
}

function isTighter(check: LimitCheck, other: LimitCheck | undefined): boolean {
  if (other === undefined) return true;
  if (check.retryMs !== other.retryMs) return check.retryMs > other.retryMs;
  return check.remaining === other.remaining
    ? check.resetMs > other.resetMs
    : check.remaining < other.remaining;
}
