import { describe } from '../../../controller/compile/core/store.ts';
import type { Reason } from '../../../dataplane/http/trace.ts';
import type { Traced } from '../dry-run/exchange.ts';
import type { EntryExplanation, PolicyExplanation } from './explanation.ts';

export type PolicyVerdict = Omit<PolicyExplanation, 'policy' | 'origin'>;
type Conclusion = Omit<EntryExplanation, 'name'>;

const WORDS: Record<Reason, (other: string) => string> = {
  when_false: () => 'its when is false',
  gave_way: (other) => `it gives way to ${describe(other)}, whose when holds`,
  earlier_refusal: (other) => `${describe(other)} refused the request first`,
  not_reached: () => 'the request was answered without it',
  when_failed: () => 'its when failed, so it applies',
  key_failed: () => 'its key has no value, so it shares a counter with other such requests',
  cost_failed: () => 'its cost failed, so it costs 1',
};

/** A policy with no verdict of its own has the first of these that one of its entries has. */
const PRECEDENCE = ['refused', 'passed', 'applied', 'overridden', 'skipped'];

/** The last verdict, with all that went wrong on the way to it. */
function conclude(traced: Traced[]): Conclusion | undefined {
  const last =
    traced.find(({ verdict }) => verdict === 'undecided') ??
    traced.findLast(({ verdict }) => verdict !== 'started');
  if (last === undefined) return undefined;
  const causes = last.verdict === 'skipped' ? [last] : traced.filter(({ reason }) => reason !== undefined);
  const words = causes.map(({ reason, to = '' }) => reason && WORDS[reason](to));
  return {
    verdict: last.reason === 'gave_way' ? 'overridden' : (last.verdict as Conclusion['verdict']),
    reasons: [...new Set(causes.flatMap(({ reason }) => reason ?? []))],
    detail: [...new Set([last.text, ...words])].filter(Boolean).join(', and ') || last.verdict,
  };
}

function sumUp(entries: EntryExplanation[]): Conclusion | undefined {
  const verdict = PRECEDENCE.flatMap((each) => entries.filter((entry) => entry.verdict === each))[0]?.verdict;
  if (verdict === undefined) return undefined;
  const ran = entries.filter((entry) => entry.verdict !== 'skipped' && entry.verdict !== 'overridden');
  if (ran.length > 0)
    return { verdict, reasons: [], detail: ran.map(({ name, detail }) => `${name}: ${detail}`).join('; ') };
  const reasons = [...new Set(entries.flatMap((entry) => entry.reasons))];
  return { verdict, reasons, detail: [...new Set(entries.map(({ detail }) => detail))].join('; ') };
}

/**
 * What a policy's trace amounts to. `declared` are its entries, which are listed even if they never ran.
 * `untraced` holds if the trace has no verdict, and `unreached` is the fate of what the request never got to.
 */
export function verdictFrom(
  traced: Traced[],
  declared: string[],
  unreached: Traced,
  untraced: Traced = unreached,
): PolicyVerdict {
  const own = traced.filter(({ entry }) => entry === undefined);
  const skip = own.findLast(({ verdict }) => verdict === 'skipped');
  const names = new Set([...declared, ...traced.flatMap(({ entry }) => entry ?? [])]);
  const entries = Array.from(names, (name) => ({
    name,
    ...(conclude(traced.filter(({ entry }) => entry === name)) ?? conclude([skip ?? unreached])!),
  }));
  const open = traced.find(({ verdict }) => verdict === 'undecided');
  const whole =
    conclude(open ? [open] : own) ??
    (untraced.verdict === 'refused' && !entries.some(({ verdict }) => verdict === 'refused')
      ? undefined
      : sumUp(entries));
  return { ...(whole ?? conclude([...own, untraced])!), entries };
}
