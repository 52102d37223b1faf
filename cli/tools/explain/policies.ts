import { TARGET_KINDS } from '../../../controller/compile/attachment/policies.ts';
import { ROUTE_POLICIES } from '../../../controller/kinds.ts';
import { isRemoval } from '../../../common/removals.ts';
import { describe, kindOf } from '../../../controller/compile/core/store.ts';
import { readTargets, selects } from '../../../controller/compile/core/target-refs.ts';
import { type KubeObject, objectKey } from '../../../controller/objects.ts';
import type { Model } from '../dry-run/model.ts';
import type { PolicyExplanation } from './explanation.ts';
import { type Entrance, splitListenerId } from './listeners.ts';
import type { Contender } from './near-misses.ts';
import type { DryRun, Traced } from '../dry-run/exchange.ts';
import { type PolicyVerdict, verdictFrom } from './verdicts.ts';
import { FEATURES } from '../../../dataplane/runtime/features.ts';
import type { TraceInfo } from '../../../dataplane/http/trace.ts';

/** The most specific of a policy's targets that lies on the request's path. */
function originOf(
  { objects }: Model,
  policy: KubeObject,
  { gateway, listener }: Entrance,
  winner: Contender,
): string | undefined {
  const { owner, name } = splitListenerId(listener.id);
  const route = winner.route.id;
  const rule = winner.route.rules[winner.index]!.name;
  const places = [[route, rule], [route], [owner, name], [owner], [`Gateway/${gateway}`]];
  const targets = readTargets(policy.spec, TARGET_KINDS);
  const isSelected = (place = ''): boolean => objects.has(place) && selects(policy, objects.get(place)!);
  const [key, section] =
    places.find(
      ([place, part]) =>
        (part === undefined && isSelected(place)) ||
        targets.some(
          (target) =>
            objectKey(target.kind, policy.metadata.namespace, target.name) === place &&
            target.sectionName === part,
        ),
    ) ?? [];
  if (key === undefined) return undefined;
  return section === undefined
    ? describe(key)
    : `${describe(key)}, ${key === route ? 'rule' : 'listener'} ${section}`;
}

function verdictOf(id: string, model: Model, gateway: string, run: DryRun): PolicyVerdict {
  const resource = model.configs.get(gateway)!.policy.upserts.find((each) => each.id === id);
  const closed = run.failure === 'invalid_policy' && run.policy === id;
  if (resource === undefined || resource.kind === 'Broken' || closed) {
    const otherwise = resource === undefined ? 'it does not exist' : 'the proxy could not load it';
    return {
      verdict: 'broken',
      detail: model.reports.get(id)?.problems[0]?.message ?? otherwise,
      reasons: [],
      entries: [],
    };
  }
  const refuser = run.status >= 400 || run.failure !== undefined ? run.policy : undefined;
  const unreached: Traced = {
    verdict: 'skipped',
    reason: refuser ? 'earlier_refusal' : 'not_reached',
    to: refuser,
  };
  const traced = run.traced.get(id) ?? [];
  const info = traceInfoOf(id);
  // A kind that does not trace is known only by its having run, and by the refusals that are put down to it.
  const ran = traced.length > 0 || (run.backend ?? run.destination) !== undefined;
  let untraced = unreached;
  if (refuser === id) untraced = { verdict: 'refused', text: `it answers ${run.failure ?? run.status}` };
  else if (ran && !info) untraced = { verdict: 'applied', text: 'see the request and the response below' };
  return verdictFrom(traced, info?.entries?.(resource.config) ?? [], unreached, untraced);
}

export function traceInfoOf(policy: string): TraceInfo<unknown> | undefined {
  const feature = FEATURES.find(({ kind }) => kind === kindOf(policy));
  return feature?.role === 'policy' ? feature.trace : undefined;
}

/** The policies in force on the winning rule, least specific first, and then those that gave way. */
export function explainPolicies(
  model: Model,
  entrance: Entrance,
  winner: Contender,
  run: DryRun,
): PolicyExplanation[] {
  const attachment = winner.route.attachments.find(({ listener }) => listener === entrance.listener.id)!;
  const inForce = attachment.policies[winner.index]!.filter((id) => !isRemoval(id));
  const explained = inForce.map((policy) => {
    const object = model.objects.get(policy);
    const origin = (object && originOf(model, object, entrance, winner)) ?? "the rule's ExtensionRef filter";
    return { policy, origin, ...verdictOf(policy, model, entrance.gateway, run) };
  });
  const overridden = [...model.objects].flatMap(([policy, object]): PolicyExplanation[] => {
    if (!ROUTE_POLICIES.has(object.kind) || inForce.includes(policy)) return [];
    const origin = originOf(model, object, entrance, winner);
    const successor = inForce.findLast((other) => kindOf(other) === object.kind);
    if (origin === undefined || successor === undefined) return [];
    return [
      {
        policy,
        origin,
        verdict: 'overridden',
        detail: `it gives way to ${describe(successor)}`,
        reasons: ['gave_way'],
        entries: [],
      },
    ];
  });
  return [...explained, ...overridden];
}
