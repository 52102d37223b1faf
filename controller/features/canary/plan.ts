import type { EgressProxy } from '../../../common/config/egress.ts';
import type { Analysis, CanaryEvent, CanaryProgress } from '../../../crds/canary/schema.ts';

export interface Webhook {
  name: string;
  url: string;
  /** In base64. */
  key: string;
  events: readonly CanaryEvent[];
  /** That of the first of the route's Gateways that has one. */
  egressProxy?: EgressProxy;
}

/** What a release is to do. */
export interface Schedule {
  release: string;
  revision: string;
  steps: readonly number[];
  stepDurationMs: number;
  paused: boolean;
  analysis: Analysis;
}

/** All that it takes to run a Canary that is valid and in force. */
export interface CanaryPlan extends Schedule {
  namespace: string;
  name: string;
  uid: string;
  webhooks: Webhook[];
  /** Only their proxies are believed about it. */
  gateways: string[];
  /** The latest that is known, which may be of an earlier release. */
  progress: CanaryProgress | undefined;
}

declare module '../../compile/core/contract.ts' {
  interface RunningKinds {
    Canary: { plan: CanaryPlan; progress: CanaryProgress };
  }
}

export function isOver({ phase }: CanaryProgress): boolean {
  return phase === 'Succeeded' || phase === 'RolledBack';
}

/** A new leader's copy of the status can lag, so what it reads later may overrule what it has decided. */
export function latest(
  recorded: CanaryProgress | undefined,
  decided: CanaryProgress | undefined,
): CanaryProgress | undefined {
  if (!recorded || !decided) return decided ?? recorded;
  if (recorded.release === decided.release && decided.phase === 'RolledBack') return decided;
  return recorded.sequence >= decided.sequence ? recorded : decided;
}
