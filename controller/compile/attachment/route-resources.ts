import { readsConsumer, ROUTE_LABELS } from '../../../common/cel/needs.ts';
import {
  backendsOf,
  destinationsOf,
  type HttpRouteResource,
  type Rule,
  type StreamRouteResource,
  type WeightedBackend,
} from '../../../common/config/routes.ts';
import { isHttpKind } from '../core/api/routes.ts';
import { backendId, parseBackendId } from '../backends/backend-id.ts';
import type { Context } from '../core/contract.ts';
import { Index, joinKey, marks, type Section } from '../core/graph/collections.ts';
import { fitted } from '../core/graph/compact.ts';
import type { KeySet } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import {
  type DroppedLogin,
  type Override,
  policiesInForce,
  policiesOnListener,
  type Stacked,
} from './in-force.ts';
import type { Policies } from './policies.ts';
import type { EditListener } from '../gateways/gateways.ts';
import type { ListenerOwners } from '../gateways/listener-owners.ts';
import { kindOf, type Stored } from '../core/store.ts';
import type { Destinations } from '../routes/destinations.ts';
import type { Attachment } from '../routes/parents.ts';
import { attachmentsIn, type Routes } from '../routes/routes.ts';
import type { CompiledRules } from '../routes/rules.ts';

export type EditRule = (route: string, rule: Rule) => Rule;

/** What one route gives one Gateway. */
interface Share {
  gateway: string;
  resource: HttpRouteResource | StreamRouteResource;
  overrides: Override[];
  droppedLogins: DroppedLogin[];
  droppedSections: Override[];
  stacked: Stacked[];
}

/** What the routes make each Gateway need. */
export interface RouteUses {
  /** Keys of a Gateway and a backend. */
  backends: KeySet;
  destinations: KeySet;
  /** Keys of a Gateway and a policy that is in force there. */
  policies: Section;
  /** Keys of a Gateway, a policy that gives way there, and the policy that it gives way to. */
  overrides: KeySet;
  /** The same keys, where the two are as specific as each other and the older has won. */
  ties: KeySet;
  /** The same keys, where the first gives way only for the requests that the `when` of the second selects. */
  conditionalOverrides: KeySet;
  /** The same keys, where the first asks for credentials and nothing does so in its place. */
  droppedLogins: KeySet;
  /** The same keys, where the second is no wider than the first, and has one of its sections. */
  droppedSections: KeySet;
  /** The same keys, where the first runs as well as the second, which is Enforced. */
  stacked: KeySet;
}

function httpShare(
  route: Stored,
  { rules }: CompiledRules,
  gateway: string,
  attachments: Attachment[],
  policies: Policies,
  destinations: Destinations,
  editRule: EditRule,
): Share {
  const overrides: Override[] = [];
  const droppedLogins: DroppedLogin[] = [];
  const droppedSections: Override[] = [];
  const stacked: Stacked[] = [];
  const edited = rules.map(({ rule }) => editRule(route.key, rule));
  const ownNeeds = edited.flatMap((rule) => [
    ...(rule.requires ?? []),
    ...destinationsOf(rule).flatMap((id) => destinations.needsOf(id)),
  ]);
  let readsLabels = false;
  const resource: HttpRouteResource = {
    type: 'httpRoute',
    id: route.key,
    grpc: route.kind === 'GRPCRoute',
    seniority: route.seniority,
    attachments: attachments.map(({ listener, hostnames }) => {
      const outcomes = rules.map((rule) => policiesInForce(policies, listener, route.key, rule));
      overrides.push(...outcomes.flatMap((outcome) => outcome.overrides));
      droppedLogins.push(...outcomes.flatMap((outcome) => outcome.droppedLogins));
      droppedSections.push(...outcomes.flatMap((outcome) => outcome.droppedSections));
      for (const [index, outcome] of outcomes.entries()) {
        if (outcome.stacked.length === 0) continue;
        stacked.push(...outcome.stacked);
        // An older proxy would run the most specific alone.
        const { requires = [] } = edited[index]!;
        edited[index] = { ...edited[index]!, requires: [...new Set([...requires, 'stacked-policies'])] };
      }
      const concessions = outcomes.flatMap((outcome, rule) =>
        outcome.conditionalOverrides.map((each) => ({ rule, ...each })),
      );
      const needs = [...ownNeeds, ...outcomes.flatMap((outcome) => outcome.needs)];
      readsLabels ||= needs.includes(ROUTE_LABELS);
      const choosesConsumer = readsConsumer(needs) && outcomes.some(({ levels }) => levels);
      return {
        listener: listener.id,
        hostnames,
        policies: outcomes.map(({ inForce }) => fitted(inForce)),
        ...(concessions.length > 0 && { concessions }),
        ...(choosesConsumer && { levels: outcomes.map(({ levels = {} }) => levels) }),
      };
    }),
    rules: edited,
  };
  if (readsLabels && route.labels) resource.labels = route.labels;
  return { gateway, resource, overrides, droppedLogins, droppedSections, stacked };
}

function asPassthrough({ backend, weight }: WeightedBackend): WeightedBackend {
  return { backend: backend && backendId({ ...parseBackendId(backend), carrier: 'passthrough' }), weight };
}

/** A TLSRoute on listeners of both modes becomes two resources, as only one side may add TLS. */
function streamShares(
  route: Stored,
  { streamBackends }: CompiledRules,
  gateway: string,
  attachments: Attachment[],
): Share[] {
  const modes = Map.groupBy(attachments, ({ listener }) => listener.passthrough);
  return [...modes].map(([passthrough, group]) => ({
    gateway,
    overrides: [],
    droppedLogins: [],
    droppedSections: [],
    stacked: [],
    resource: {
      type: 'streamRoute',
      id: modes.size > 1 && passthrough ? `${route.key}/passthrough` : route.key,
      seniority: route.seniority,
      attachments: group.map(({ listener, hostnames }) => ({ listener: listener.id, hostnames })),
      backends: passthrough ? streamBackends.map(asPassthrough) : streamBackends,
    },
  }));
}

function policiesOf(resource: Share['resource']): string[] {
  return resource.type === 'httpRoute' ? resource.attachments.flatMap(({ policies }) => policies.flat()) : [];
}

function conditionalOverridesOf(resource: Share['resource']): string[] {
  if (resource.type !== 'httpRoute') return [];
  return resource.attachments
    .flatMap(({ concessions = [] }) => concessions)
    .flatMap(({ policy, to }) => to.map((by) => joinKey(policy, by)));
}

function pair({ policy, by }: Override | DroppedLogin): string {
  return joinKey(policy, by);
}

function useKeys(gateway: string, uses: Partial<Record<keyof RouteUses, string[]>>): string[] {
  return Object.entries(uses).flatMap(([section, used]) =>
    used.map((each) => joinKey(section, gateway, each)),
  );
}

/** What the listeners of a Gateway or a ListenerSet need, for the requests that no rule takes. */
function listenerUses(owners: ListenerOwners, policies: Policies, owner: string): string[] {
  const { gateway = '', listeners = [] } = owners.get(owner) ?? {};
  return listeners.flatMap(({ name, resource, conflict }) => {
    if (!resource?.protocol.startsWith('HTTP') || conflict) return [];
    const { inForce, overrides, droppedSections } = policiesOnListener(policies, {
      gateway,
      owner,
      name,
    }).own;
    return useKeys(gateway, {
      policies: inForce,
      overrides: overrides.map(pair),
      droppedSections: droppedSections.map(pair),
    });
  });
}

/** Adds the policies for the requests that no rule takes. */
export function withPolicies(policies: Policies): EditListener {
  return (resource, place) => {
    if (!resource.protocol.startsWith('HTTP')) return resource;
    const { own, gateway } = policiesOnListener(policies, place);
    if (own.inForce.length === 0) return resource;
    return { ...resource, policies: own.inForce, gatewayPolicies: gateway.inForce };
  };
}

function usesOf(
  { resource, overrides, droppedLogins, droppedSections, stacked }: Share,
  destinations: Destinations,
): Record<keyof RouteUses, string[]> {
  const rules = resource.type === 'httpRoute' ? resource.rules : [resource];
  const named = rules.flatMap(destinationsOf);
  return {
    backends: [...rules.flatMap(backendsOf), ...named.flatMap((id) => destinations.backendsOf(id))],
    destinations: named,
    policies: policiesOf(resource),
    overrides: overrides.map(pair),
    ties: overrides.filter(({ tied }) => tied).map(pair),
    conditionalOverrides: conditionalOverridesOf(resource),
    droppedLogins: droppedLogins.map(pair),
    droppedSections: droppedSections.map(pair),
    stacked: stacked.map(pair),
  };
}

export function emitRoutes(
  { graph, store }: Context,
  outputs: Outputs,
  routes: Routes,
  owners: ListenerOwners,
  policies: Policies,
  destinations: Destinations,
  editRule: EditRule,
): RouteUses {
  const shares = graph.memo((key): Share[] => {
    const served = attachmentsIn(routes.bindings(key)).filter(({ listener }) => listener.served);
    const route = store.route(key);
    const rules = served.length > 0 ? routes.rules(key) : undefined;
    if (!route || !rules) return [];
    const all = [...Map.groupBy(served, ({ listener }) => listener.gateway)].flatMap(
      ([gateway, attachments]) => {
        if (!isHttpKind(route.kind)) return streamShares(route, rules, gateway, attachments);
        return rules.rules.length > 0
          ? httpShare(route, rules, gateway, attachments, policies, destinations, editRule)
          : [];
      },
    );
    return fitted(all);
  });

  outputs.resources(routes.all, (key) => shares(key).map(({ gateway, resource }) => [gateway, resource]));

  const uses = new Index(graph, [...routes.all, store.all('Gateway'), store.all('ListenerSet')], (key) =>
    marks(
      kindOf(key) === 'Gateway' || kindOf(key) === 'ListenerSet'
        ? listenerUses(owners, policies, key)
        : shares(key).flatMap((share) => useKeys(share.gateway, usesOf(share, destinations))),
    ),
  );
  return {
    backends: uses.section('backends'),
    destinations: uses.section('destinations'),
    policies: uses.section('policies'),
    overrides: uses.section('overrides'),
    ties: uses.section('ties'),
    conditionalOverrides: uses.section('conditionalOverrides'),
    droppedLogins: uses.section('droppedLogins'),
    droppedSections: uses.section('droppedSections'),
    stacked: uses.section('stacked'),
  };
}
