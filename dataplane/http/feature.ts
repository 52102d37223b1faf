import type { Logger } from 'pino';
import type { ConsumerResource } from '../../common/config/resources.ts';
import type { Exchange, MatchedRule } from './exchange.ts';
import type { AnyView, View } from './view.ts';
import type { SharedRedis } from '../redis/shared-redis.ts';
import type { Metrics } from '../../common/ops/metrics.ts';
import type { Peers } from '../runtime/workers/peers.ts';
import type { AuthStandIns } from '../features/auth/contract.ts';
import type { CacheSlot } from '../features/cache/slot.ts';

/** True lets the request go on. False means that the step has answered it. An error answers 500. */
export type Step = (exchange: Exchange) => boolean | Promise<boolean>;

export const PHASES = [
  'limitByAddress',
  'authenticate',
  'authorize',
  // Measures what a request will cost, for the limits that follow.
  'inspect',
  'limitByIdentity',
  'validate',
  'prepareUpstream',
] as const;

export type Phase = (typeof PHASES)[number];

/** Sees a request through to its answer. */
export type Handler = (exchange: Exchange) => void;

/** Stands between the steps and the backend. It answers itself, or calls `next` with the request or a subrequest. */
export type Layer = (next: Handler) => Handler;

/**
 * From the client inwards. Shaping depends on the caller, so it lies outside the cache. Translating
 * between protocols does not, so the cache can keep its result.
 */
export const LAYERS = ['shape', 'cache', 'translate'] as const;

export type RuleSteps = Partial<Record<Phase, Step> & Record<(typeof LAYERS)[number], Layer>>;

/** All that a rule's policies do to a request, in order. */
export interface Enforcement {
  steps: Step[];
  layers: Layer[];
}

export interface Host {
  /** `namespace/name`. */
  gateway: string;
  log: Logger;
  metrics: Metrics;
  /** In a cluster, the gateway's own calls may not reach loopback or link-local addresses. */
  inCluster: boolean;
  /** The Gateway's Redis, if it has one. It can change, so ask for it on each use. */
  redis(): SharedRedis | undefined;
  cacheSlot: CacheSlot;
  peers?: Peers;
  /** Only `explain` and `test` give these. A Gateway that serves has no way to. */
  authStandIns?: AuthStandIns;
}

export interface PreparedPolicy {
  /** Called once no new request can use it: after its successor is prepared, or on removal. */
  close(): void;
}

/** One Gateway's enforcement of one policy kind. It holds what outlives an edit, such as counters. */
export interface PolicyKind<Config, Prepared extends PreparedPolicy> {
  /** Loads libraries and builds what the policy needs, changing nothing yet. A failure closes its targets. */
  prepare(id: string, config: Config): Promise<Prepared>;
  /** The steps for one rule, given all of this kind's policies on it, least specific first. */
  steps(policies: readonly Prepared[], rule: MatchedRule): RuleSteps;
  /** `removedIds` are resource ids. */
  updateConsumers?(upserts: readonly ConsumerResource[], removedIds: readonly string[]): void;
  close(): void;
}

/** A feature's `index.ts`. Every proxy loads it, so `load` imports the rest once a config names the kind. */
export interface PolicyFeature<Config> {
  role: 'policy';
  kind: string;
  /** It loads with the first consumer, which may come before any of its policies. */
  takesConsumers?: true;
  /** Leave expressions out, as one may compare against a literal secret. */
  view: View<Config>;
  load(host: Host): Promise<PolicyKind<Config, PreparedPolicy>>;
}

/** The list holds features of every config type. */
type Listed<Of> = Omit<Of, 'view'> & { view: AnyView };

export type Feature = Listed<PolicyFeature<unknown>>;
