import { CONTROLLER_NAME } from '../../../crds/names.ts';
import type { ObjectKey } from '../../objects.ts';
import { ROUTE_KINDS } from '../core/api/routes.ts';
import type { Condition, Context } from '../core/contract.ts';
import type { ListenerOwners } from '../gateways/listener-owners.ts';
import { Index, marks } from '../core/graph/collections.ts';
import type { KeySet, Memo } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { Conditions, explain, present, report } from '../core/problems.ts';
import { type Attachment, type Binding, createBindings } from './parents.ts';
import { type CompiledRules, compileRules, type RuleSources } from './rules.ts';
import { shareHosts } from './shared-hosts.ts';

const MAX_PARENTS = 32;

export interface Routes {
  all: KeySet[];
  rules: Memo<CompiledRules | undefined>;
  bindings: Memo<Binding[]>;
  /** How many accepted routes a listener has. */
  countOn(listener: string): number;
}

/** Each listener once, however many parentRefs select it. */
export function attachmentsIn(bindings: readonly Binding[]): Attachment[] {
  const all = bindings.flatMap(({ attachments }) => attachments);
  return [...new Map(all.map((attachment) => [attachment.listener.id, attachment])).values()];
}

export function createRoutes(context: Context, owners: ListenerOwners, sources: RuleSources): Routes {
  const { graph, store } = context;
  const all = ROUTE_KINDS.map((kind) => store.all(kind));
  const bindings = createBindings(context, owners);
  const rules = graph.memo((key) => {
    const route = store.route(key);
    return route && compileRules(route, sources);
  });

  // The rules of another controller's route are never compiled.
  const ifValid = (key: ObjectKey, attachments: Attachment[]): Attachment[] =>
    attachments.length > 0 && rules(key)?.anyValid ? attachments : [];

  const attachmentsOf = (key: ObjectKey): Attachment[] => ifValid(key, attachmentsIn(bindings(key)));

  const attached = new Index(graph, all, (key) =>
    marks(attachmentsOf(key).map(({ listener }) => listener.id)),
  );
  return {
    all,
    rules: shareHosts(context, rules, attachmentsOf),
    bindings,
    countOn: (listener) => attached.count(listener),
  };
}

function parentConditions(conditions: Conditions, binding: Binding, rules: CompiledRules): Condition[] {
  const rejections = binding.problem ? [binding.problem] : rules.anyValid ? [] : rules.invalid;
  const listeners = binding.attachments.map(({ listener }) => listener.name).join(', ');
  const all = [
    conditions.unless('Accepted', rejections, `Attached to ${listeners}`),
    conditions.resolvedRefs(rules.unresolved),
  ];
  if (rejections.length > 0 || rules.invalid.length === 0) return all;
  const message = `Dropped Rule: ${explain(rules.invalid)}`;
  return [...all, conditions.of('PartiallyInvalid', true, 'UnsupportedValue', message)];
}

export function emitRouteReports({ store }: Context, outputs: Outputs, routes: Routes): void {
  outputs.reports(routes.all, (key) => {
    const bindings = routes.bindings(key);
    const route = store.route(key);
    const rules = bindings.length > 0 ? routes.rules(key) : undefined;
    if (!route || !rules) return undefined;
    const conditions = new Conditions(route.generation);
    const parents = bindings.slice(0, MAX_PARENTS).map((binding) => ({
      parentRef: binding.ref,
      controllerName: CONTROLLER_NAME,
      conditions: parentConditions(conditions, binding, rules),
    }));
    const unbound = present(...bindings.map((binding) => binding.problem));
    return report({ parents }, [...unbound, ...rules.invalid, ...rules.unresolved]);
  });
}
