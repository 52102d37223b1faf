import { TARGET_KINDS } from '../../../controller/compile/attachment/policies.ts';
import { ROUTE_POLICIES } from '../../../controller/kinds.ts';
import { isRemoval } from '../../../common/removals.ts';
import { describe, kindOf } from '../../../controller/compile/core/store.ts';
import { readTargets, selects } from '../../../controller/compile/core/target-refs.ts';
import { type KubeObject, objectKey } from '../../../controller/objects.ts';
import type { Model } from '../rehearsal/model.ts';
import type { Trial } from '../rehearsal/rehearsal.ts';
import type { PolicyExplanation } from './explanation.ts';
import { type Entrance, splitListenerId } from './listeners.ts';
import type { Contender } from './near-misses.ts';

type Verdict = Pick<PolicyExplanation, 'verdict' | 'detail'>;

const COUNTERS: Record<string, string> = {
  RateLimitPolicy: 'sluice_rate_limit_decisions_total',
  ValidationPolicy: 'sluice_validation_requests_total',
  CachePolicy: 'sluice_cache_requests_total',
};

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

function authVerdict(id: string, { logged, probe }: Trial): Verdict | undefined {
  const record = logged.find(({ msg, policy }) => msg === 'audit' && policy === id);
  if (record === undefined) return undefined;
  const { decision, code, authorization, authentication, subject } = record as Record<
    string,
    string | undefined
  >;
  const caller = authentication && `${subject || 'an unnamed caller'} by method ${authentication}`;
  const open = [...probe.undecided].some((sentence) => sentence.startsWith(`${describe(id)} `));
  if (open) return { verdict: 'undecided', detail: 'it needs a call to another service' };
  if (decision === 'allowed') return { verdict: 'passed', detail: caller ?? 'its rules allow the request' };
  const by = authorization === undefined ? 'authentication' : `rule ${authorization}`;
  return { verdict: 'refused', detail: `${by} fails with ${code}${caller ? `, for ${caller}` : ''}` };
}

function countedVerdict(id: string, { counted }: Trial): Verdict | undefined {
  const own = counted.filter(({ name, policy }) => name === COUNTERS[kindOf(id)] && policy === id);
  if (own.length === 0) return undefined;
  const detail = own
    .map(({ limit, result }) => {
      const words = result === 'shadow_refused' ? 'would be refused, but for shadow mode' : result;
      return `${limit === undefined ? 'the request' : `limit ${limit}`}: ${words}`;
    })
    .join('; ');
  if (kindOf(id) === 'CachePolicy') return { verdict: 'applied', detail: `cache ${own[0]!.result}` };
  return { verdict: own.some(({ result }) => result === 'refused') ? 'refused' : 'passed', detail };
}

function verdictOf(id: string, model: Model, gateway: string, trial: Trial): Verdict {
  const resource = model.configs.get(gateway)!.policy.upserts.find((each) => each.id === id);
  if (resource === undefined || resource.kind === 'Broken') {
    return { verdict: 'broken', detail: model.reports.get(id)?.problems[0]?.message ?? 'it does not exist' };
  }
  const seen = resource.kind === 'AuthPolicy' ? authVerdict(id, trial) : countedVerdict(id, trial);
  if (seen !== undefined) return seen;
  const { probe, logged } = trial;
  const reached = probe.deliveries.length > 0 || probe.backend !== undefined;
  if (resource.kind === 'TransformPolicy' && reached)
    return { verdict: 'applied', detail: 'see the request and the response below' };
  if (logged.some(({ policy, level }) => policy === id && Number(level) >= 50))
    return { verdict: 'broken', detail: 'the proxy could not load it' };
  return {
    verdict: 'skipped',
    detail: reached ? 'its when is false' : 'the request was answered without it',
  };
}

/** The policies in force on the winning rule, least specific first, and then those that gave way. */
export function explainPolicies(
  model: Model,
  entrance: Entrance,
  winner: Contender,
  trial: Trial,
): PolicyExplanation[] {
  const attachment = winner.route.attachments.find(({ listener }) => listener === entrance.listener.id)!;
  const inForce = attachment.policies[winner.index]!.filter((id) => !isRemoval(id));
  const verdictFor = (policy: string): Verdict => {
    const own = verdictOf(policy, model, entrance.gateway, trial);
    if (own.verdict !== 'skipped') return own;
    const concession = attachment.concessions?.find(
      (each) => each.rule === winner.index && each.policy === policy,
    );
    const successor = concession?.to.find(
      (id) => verdictOf(id, model, entrance.gateway, trial).verdict !== 'skipped',
    );
    if (successor === undefined) return own;
    return { verdict: 'overridden', detail: `it gives way to ${describe(successor)}, whose when holds` };
  };
  const explained = inForce.map((policy) => {
    const object = model.objects.get(policy);
    const origin = (object && originOf(model, object, entrance, winner)) ?? "the rule's ExtensionRef filter";
    return { policy, origin, ...verdictFor(policy) };
  });
  const overridden = [...model.objects].flatMap(([policy, object]): PolicyExplanation[] => {
    if (!ROUTE_POLICIES.has(object.kind) || inForce.includes(policy)) return [];
    const origin = originOf(model, object, entrance, winner);
    const successor = inForce.findLast((other) => kindOf(other) === object.kind);
    if (origin === undefined || successor === undefined) return [];
    return [{ policy, origin, verdict: 'overridden', detail: `it gives way to ${describe(successor)}` }];
  });
  return [...explained, ...overridden];
}
