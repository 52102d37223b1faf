import type { CanaryProgress, CanarySpec } from '../../../crds/canary/schema.ts';
import { canary } from '../../../crds/canary/kind.ts';
import { gatherNeeds, requiring } from '../../../common/cel/needs.ts';
import type { CanaryConfig } from '../../../common/config/canary.ts';
import type { Rule } from '../../../common/config/routes.ts';
import { type ObjectChange, type ObjectKey, objectKey } from '../../objects.ts';
import type { Backends } from '../../compile/backends/backends.ts';
import type { Context, Problem } from '../../compile/core/contract.ts';
import { Index, Input, joinKey } from '../../compile/core/graph/collections.ts';
import type { Graph, Memo } from '../../compile/core/graph/graph.ts';
import { compileEach } from '../../compile/core/parse-spec.ts';
import { type Attempt, noting } from '../../compile/core/problems.ts';
import { referencesIn } from '../../compile/core/references.ts';
import { bySeniority, type Stored } from '../../compile/core/store.ts';
import { isOver, latest, type Schedule, type Webhook } from './plan.ts';
import { compileSchedule, compileWebhook } from './spec.ts';

/** How far each release has come. Time and traffic settle that, so compiling takes it as an input. */
class ProgressInputs {
  /** From the object's status. */
  readonly recorded: Input<CanaryProgress>;
  /** From the analysis, where this process runs it. */
  readonly decided: Input<CanaryProgress>;

  constructor(graph: Graph) {
    this.recorded = new Input(graph);
    this.decided = new Input(graph);
  }

  apply({ key, object }: ObjectChange): void {
    this.recorded.set(key, canary.schema().canaryProgress.safeParse(object?.status).data);
    if (!object) this.decided.set(key, undefined);
  }

  latest(key: ObjectKey): CanaryProgress | undefined {
    return latest(this.recorded.get(key), this.decided.get(key));
  }
}

export interface CompiledCanary {
  schedule: Schedule;
  route: ObjectKey;
  sectionName: string | undefined;
  split: Pick<CanaryConfig, 'backend' | 'when' | 'stickyBy'>;
  /** What the split's expressions need of a proxy. */
  needs: string[];
  webhooks: Webhook[];
  /** These move no traffic: a lost Secret must not undo a release. */
  webhookProblems: Problem[];
}

export interface Canaries {
  progress: ProgressInputs;
  compiled: Memo<Attempt<CompiledCanary> | undefined>;
  /** The Canary that governs a rule: the one that names the rule or else the route, and then the oldest. */
  winner(route: ObjectKey, rule: Rule): ObjectKey | undefined;
  applyTo(route: ObjectKey, rule: Rule): Rule;
}

export function sendsTraffic(rule: Rule): boolean {
  return rule.backends.length > 0;
}

function compileCanary(
  { store, options }: Context,
  backends: Backends,
  spec: CanarySpec,
  object: Stored,
): CompiledCanary {
  const { namespace } = object;
  const inputs = { references: referencesIn(store, namespace), options };
  const webhookProblems: Problem[] = [];
  const { value: schedule, needs } = gatherNeeds(() => compileSchedule(spec, object.uid, namespace));
  return {
    schedule,
    needs,
    route: objectKey(spec.targetRef.kind, namespace, spec.targetRef.name),
    sectionName: spec.targetRef.sectionName,
    split: {
      backend: backends.resolve(object, spec.backendRef, 'spec.backendRef', 'tcp'),
      when: spec.when,
      stickyBy: spec.stickyBy,
    },
    webhooks: (spec.webhooks ?? []).flatMap((webhook, index) => {
      const field = `spec.webhooks[${index}]`;
      return noting(webhookProblems, field, () => compileWebhook(webhook, field, inputs)) ?? [];
    }),
    webhookProblems,
  };
}

export function createCanaries(context: Context, backends: Backends): Canaries {
  const { graph, store } = context;
  const progress = new ProgressInputs(graph);
  const all = store.all(canary.kind);
  const compiled = compileEach(context, canary, (spec, object) =>
    compileCanary(context, backends, spec, object),
  );

  const config = graph.memo((key): CanaryConfig | undefined => {
    const { schedule, split } = compiled(key)?.value ?? {};
    if (!schedule || !split) return undefined;
    const { release, paused, steps } = schedule;
    const known = progress.latest(key);
    const current = known?.release === release ? known : undefined;
    if (current?.phase === 'RolledBack') return undefined;
    // Traffic moves forward only once the status says so, or the next leader could move it back.
    const recorded = progress.recorded.get(key);
    const ceiling = recorded?.release === release ? recorded.weight : 100;
    const weight = Math.min(current?.weight ?? (paused ? 0 : steps[0]!), ceiling);
    return { id: key, release, weight, measured: !current || !isOver(current), ...split };
  });

  const needsOf = graph.memo((key) => compiled(key)?.value?.needs ?? []);

  const byTarget = new Index(graph, [all], (key) => {
    const { route, sectionName = '' } = compiled(key)?.value ?? {};
    return route ? [[joinKey(route, sectionName), { key, seniority: all.get(key)!.seniority }] as const] : [];
  });
  const oldestOn = (route: ObjectKey, sectionName: string): ObjectKey | undefined =>
    byTarget.values(joinKey(route, sectionName)).sort(bySeniority)[0]?.key;

  function winner(route: ObjectKey, rule: Rule): ObjectKey | undefined {
    if (!sendsTraffic(rule)) return undefined;
    return (rule.name === undefined ? undefined : oldestOn(route, rule.name)) ?? oldestOn(route, '');
  }

  function applyTo(route: ObjectKey, rule: Rule): Rule {
    const key = winner(route, rule);
    const found = key === undefined ? undefined : config(key);
    if (!found) return rule;
    return { ...rule, canary: found, ...requiring([...(rule.requires ?? []), ...needsOf(key!)]) };
  }

  return { progress, compiled, winner, applyTo };
}
