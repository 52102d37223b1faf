import type { Logger } from 'pino';
import type { ConsumerResource, ListenerResource, Resource } from '../../common/config/resources.ts';
import type { DestinationKind, SplitKind } from './destination.ts';
import type { Exchange, MatchedRule } from './exchange.ts';
import type { View } from './view.ts';
import type { SharedRedis } from '../redis/shared-redis.ts';
import type { Outbound, OutboundOptions } from '../../common/ops/outbound.ts';
import type { Metrics } from '../../common/ops/metrics.ts';
import type { AdminRoute } from '../../common/ops/admin/route.ts';
import type { ProxyMessage, Report } from '../../common/config/stream.ts';
import type { AdminView } from './admin-view.ts';
import type { Channel, Remote, SharedObject, SharedState, Topic } from './messaging.ts';
import type { TraceInfo } from './trace.ts';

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

/** `afterFilters` runs when the rule's filters have made their edits, and before its mirrors. */
export type RuleSteps = Partial<
  Record<Phase | 'afterFilters', Step> & Record<(typeof LAYERS)[number], Layer>
>;

/** All that a rule's policies do to a request, in order. */
export interface Enforcement {
  steps: Step[];
  afterFilters: Step[];
  layers: Layer[];
}

/** What a kind does before CORS and every phase, also where the rule is closed or there is none. */
export interface Arrival {
  admit: Step;
  /** In place of `admit`, for a request that is refused before it can be matched. */
  attend(exchange: Exchange): void;
}

export type ToController = (message: ProxyMessage) => void;

/** All that a feature may touch of its Gateway. */
export interface Host {
  /** `namespace/name`. */
  gateway: string;
  log: Logger;
  metrics: Metrics;
  /** In a cluster, the gateway's own calls may not reach loopback or link-local addresses. */
  inCluster: boolean;
  /** A client for one service, with that guard and within the proxy's memory budgets. */
  outbound(options: Omit<OutboundOptions, 'inCluster'>): Promise<Outbound>;
  /** The Gateway's Redis, if it has one. It can change, so ask for it on each use. */
  redis(): SharedRedis | undefined;
  listeners(): Iterable<Pick<ListenerResource, 'protocol' | 'hostname' | 'port'>>;
  /** Present if a controller feeds this proxy. A message is lost while the stream is down. */
  controller(): ToController | undefined;
  /** How many workers the pod has, and which of them this is. Both are 1 in a lone proxy. */
  workers: number;
  worker: number;
  /** Listens until the function that it gives is called. */
  on<Message, Answer>(topic: Topic<Message, Answer>, listener: (message: Message) => Answer): () => void;
  /** A lone proxy has none. */
  channel<Message>(name: string, receive: (message: Message) => void): Channel<Message> | undefined;
  shared<State extends SharedState>(object: SharedObject<State>): Remote<State>;
}

export interface PreparedPolicy {
  /** Called once no new request can use it: after its successor is prepared, or on removal. */
  close(): void;
}

/** Finds the rule that would serve a request on a listener. */
export interface RuleFinder {
  find(
    listener: string,
    request: Pick<Exchange, 'method' | 'host' | 'path' | 'search' | 'headers'>,
  ): MatchedRule | undefined;
}

export interface MatchObserver {
  /** Sees each request that matches a rule, before its steps, be the kind's policies on that rule or not. */
  matched?(exchange: Exchange, rule: MatchedRule, listener: string, rules: RuleFinder): void;
}

/** One Gateway's enforcement of one policy kind. It holds what outlives an edit, such as counters. */
export interface PolicyKind<Config, Prepared extends PreparedPolicy> extends MatchObserver {
  /** Loads libraries and builds what the policy needs, changing nothing yet. A failure closes its targets. */
  prepare(id: string, config: Config): Promise<Prepared>;
  /** The steps for one rule, given all of this kind's policies on it, least specific first. */
  steps(policies: readonly Prepared[], rule: MatchedRule): RuleSteps;
  arrival?(policies: readonly Prepared[]): Arrival;
  /** `removedIds` are resource ids. */
  updateConsumers?(upserts: readonly ConsumerResource[], removedIds: readonly string[]): void;
  close(): void;
}

/** What a feature has before any config names it. */
export interface FeatureBase {
  kind: string;
  adminRoutes?(proxy: AdminView): AdminRoute[];
  /** Turns what an older controller sends into today's form. It gives any other resource back as it is. */
  upgrade?(resource: Resource): Resource[];
  /** The types of the config stream's messages that are its own. Each goes to the topic of that name. */
  streamMessages?: readonly string[];
  /** Its gauges of which each worker has a part. Of any other, the highest is shown. */
  summedGauges?: readonly string[];
  /** What it reports to the controller: each worker answers `topic`, and an inbox makes one proxy's of those. */
  reports?: { topic: Topic<void, Report[]>; inbox(collect: () => Promise<Report[]>): { take(): Report[] } };
}

/** A feature's `index.ts`. Every proxy loads it, so `load` imports the rest once a config names the kind. */
export interface PolicyFeature<Config> extends FeatureBase {
  role: 'policy';
  /** It loads with the first consumer, which may come before any of its policies. */
  takesConsumers?: true;
  /** Leave expressions out, as one may compare against a literal secret. */
  view: View<Config>;
  trace?: TraceInfo<Config>;
  load(host: Host): Promise<PolicyKind<Config, PreparedPolicy>>;
}

export interface DestinationFeature<Config> extends FeatureBase {
  role: 'destination';
  view: View<Config>;
  load(host: Host): Promise<DestinationKind<Config>>;
}

/** Enforces a rule's `canary`. */
export interface SplitFeature extends FeatureBase {
  role: 'split';
  load(host: Host): Promise<SplitKind>;
}

/** The list holds features of every config type. */
type Listed<Of> = Omit<Of, 'view'> & { view: View<never> };

export type Feature = Listed<PolicyFeature<unknown>> | Listed<DestinationFeature<unknown>> | SplitFeature;
