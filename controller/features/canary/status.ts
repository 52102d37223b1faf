import type { CanaryProgress } from '../../../crds/canary/schema.ts';
import type { ObjectKey } from '../../objects.ts';
import type { Condition, Context, Problem } from '../../compile/core/contract.ts';
import type { Outputs } from '../../compile/core/outputs.ts';
import { Conditions, present, problem, report } from '../../compile/core/problems.ts';
import type { Gateways } from '../../compile/gateways/gateways.ts';
import { attachmentsIn, type Routes } from '../../compile/routes/routes.ts';
import { describe, type Store } from '../../compile/core/store.ts';
import { type Canaries, type CompiledCanary, sendsTraffic } from './canaries.ts';

interface Placement {
  gateways: string[];
  problem?: Problem;
}

function place(
  key: ObjectKey,
  { route, sectionName }: CompiledCanary,
  { store, routes, canaries }: { store: Store; routes: Routes; canaries: Canaries },
): Placement {
  const nowhere = (reason: string, message: string): Placement => ({
    gateways: [],
    problem: problem(reason, 'spec.targetRef', `${describe(route)} ${message}`),
  });
  if (!store.route(route)) return nowhere('TargetNotFound', 'does not exist; create it or correct the name');
  const served = attachmentsIn(routes.bindings(route)).filter(({ listener }) => listener.served);
  if (served.length === 0) return nowhere('TargetNotFound', 'is on no Gateway of Sluice; see its status');

  const rules = (routes.rules(route)?.rules ?? [])
    .map(({ rule }) => rule)
    .filter((rule) => sendsTraffic(rule) && (sectionName === undefined || rule.name === sectionName));
  if (rules.length === 0) {
    const which = sectionName === undefined ? 'rule' : `rule ${sectionName}`;
    return nowhere('TargetNotFound', `has no ${which} with a backend; name one that has`);
  }
  const winners = present(...rules.map((rule) => canaries.winner(route, rule)));
  if (!winners.includes(key)) {
    return nowhere('Conflicted', `is governed by ${describe(winners[0]!)}; delete one of the two`);
  }
  return { gateways: [...new Set(served.map(({ listener }) => listener.gateway))] };
}

/** Ready does not wait for the last step, which takes traffic and may take days. Complete does. */
function conditionsOf(
  make: Conditions,
  problems: Problem[],
  current: CanaryProgress | undefined,
): Condition[] {
  const { phase = 'Pending', reason = phase, message = 'The release has not begun' } = current ?? {};
  return [
    phase === 'RolledBack'
      ? make.of('Ready', false, phase, message)
      : make.unless('Ready', problems, message),
    make.of('Complete', phase === 'Succeeded', reason, message),
  ];
}

export function emitCanaries(
  { graph, store }: Context,
  outputs: Outputs,
  canaries: Canaries,
  routes: Routes,
  settings: Gateways['settings'],
): void {
  const all = store.all('Canary');
  const placement = graph.memo((key) => {
    const compiled = canaries.compiled(key)?.value;
    return compiled && place(key, compiled, { store, routes, canaries });
  });

  outputs.plans([all], (key) => {
    const compiled = canaries.compiled(key)?.value;
    const gateways = placement(key)?.gateways;
    if (!compiled || !gateways?.length) return undefined;
    const { namespace, name, uid } = all.get(key)!;
    const { schedule } = compiled;
    const [egressProxy] = gateways.toSorted().flatMap((gateway) => settings(gateway)?.egressProxy ?? []);
    const webhooks = compiled.webhooks.map((webhook) => ({
      ...webhook,
      ...(egressProxy && { egressProxy }),
    }));
    return { ...schedule, namespace, name, uid, webhooks, gateways, progress: canaries.progress.latest(key) };
  });

  outputs.reports([all], (key) => {
    const object = all.get(key);
    if (!object) return undefined;
    const { value, problem: fault } = canaries.compiled(key)!;
    const problems = [...present(fault, placement(key)?.problem), ...(value?.webhookProblems ?? [])];
    // Kept whatever is wrong now, so that a passing fault neither restarts a release nor revives one.
    const progress = canaries.progress.latest(key);
    const current = progress?.release === value?.schedule.release ? progress : undefined;
    const conditions = conditionsOf(new Conditions(object.generation), problems, current);
    return report({ observedGeneration: object.generation, conditions, ...progress }, problems);
  });
}
