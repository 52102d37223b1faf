import { consumerSelectors } from '../../../controller/features/auth/policy.ts';
import { describe } from '../../../controller/compile/core/store.ts';
import type { KubeObject, ObjectKey } from '../../../controller/objects.ts';
import { isPolicy } from '../../../controller/sources/files/policies.ts';
import {
  closest,
  type FieldPath,
  type FileProblem,
  quote,
} from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import type { AuthPolicySpec } from '../../../crds/auth/schema.ts';
import type { ConsumerSpec } from '../../../crds/auth/consumer.ts';
import { matchesSelector } from '../../../crds/fields/selector.ts';
import { type Comparison, comparisonsIn, type Expression, expressionsIn, variableOf } from './comparisons.ts';
import { authenticators, isClosed, type ServedRule, warningAt, writtenLabels } from './served-rules.ts';

const NOUNS: Record<string, string> = {
  'identity.tier': 'tier',
  'identity.method': 'authentication method',
  'identity.scopes': 'scope',
};
const CREDENTIALS = { apiKey: 'apiKeys', basic: 'passwords', hmac: 'hmacKeys' } as const;
const MAX_LISTED = 8;

/** What callers can bring, and where each value is written. */
interface Callers {
  values: (Comparison & { key: ObjectKey })[];
  /** The variables that may hold anything, as a token or a file that is not here supplies them. */
  open: string[];
}

type Consumers = Map<string | undefined, [ObjectKey, KubeObject][]>;

function consumerValues([key, { spec }]: [ObjectKey, KubeObject]): Callers['values'] {
  const { tier, scopes = [] } = spec as ConsumerSpec;
  return [
    ...(tier ? [{ key, path: ['spec', 'tier'], variable: 'identity.tier', value: tier }] : []),
    ...scopes.map((value, i) => ({ key, path: ['spec', 'scopes', i], variable: 'identity.scopes', value })),
  ];
}

/** Checks the names that policies expect of callers against those that callers can have. */
export class CallerLint {
  readonly #warnings: FileProblem[] = [];
  readonly #snapshot: Snapshot;
  readonly #partial: boolean;
  readonly #consumers: Consumers;
  readonly #callers = new Map<ObjectKey, Callers>();

  constructor(snapshot: Snapshot, partial: boolean) {
    this.#snapshot = snapshot;
    this.#partial = partial;
    const consumers = [...snapshot.objects].flatMap(([key, { object }]): [ObjectKey, KubeObject][] =>
      object.kind === 'Consumer' ? [[key, object]] : [],
    );
    this.#consumers = Map.groupBy(consumers, ([, { metadata }]) => metadata.namespace);
  }

  warnings(rules: ServedRule[]): FileProblem[] {
    const uses = rules.flatMap((rule) => rule.policies.map((policy) => ({ policy, rule })));
    const tested = new Map<Callers['values'][number], Set<string>>();
    const rulesOf = Map.groupBy(uses, ({ policy }) => policy.id);
    for (const [key, { object }] of this.#snapshot.objects) {
      if (!isPolicy(object) || this.#snapshot.invalid.has(key)) continue;
      const served = rulesOf.get(key)?.map(({ rule }) => rule) ?? [];
      const around = new Set(served.flatMap(authenticators).map(({ id }) => id));
      // Its routes may be in other files, and then its neighbours are the best guess.
      if (this.#partial && served.length === 0)
        for (const id of this.#authenticatorsIn(object.metadata.namespace)) around.add(id);
      const own = this.#spec(key).authentication?.length ? [this.#callersOf(key)] : undefined;
      const known = this.#partial || (served.length > 0 && !served.some(isClosed));
      const shared = known ? Array.from(around, (id) => this.#callersOf(id)) : undefined;
      const expressions = expressionsIn(object.spec);
      if (shared?.length === 0) {
        if (!this.#partial) this.#lacksIdentity(key, expressions);
        continue;
      }
      for (const comparison of [...expressions.flatMap(comparisonsIn), ...this.#scopesOf(key)]) {
        // A policy's rules see its own caller, but its `when` runs before it has one.
        const sources = comparison.path[1] === 'when' ? shared : (own ?? shared);
        if (!sources || !Object.hasOwn(NOUNS, comparison.variable)) continue;
        for (const held of this.#compare(key, comparison, sources))
          tested.set(held, (tested.get(held) ?? new Set<string>()).add(comparison.value));
      }
    }
    for (const [{ key, path, value }, names] of tested) {
      const meant = names.values().find((name) => name.toLowerCase() === value.toLowerCase());
      if (meant === undefined || names.has(value)) continue;
      const message = `policies test for ${quote(meant)}, which ${quote(value)} does not match; use the same case`;
      this.#warn(key, path, 'UnknownName', message);
    }
    return this.#warnings;
  }

  #spec(key: ObjectKey): AuthPolicySpec {
    return this.#snapshot.objects.get(key)!.object.spec as AuthPolicySpec;
  }

  #authenticatorsIn(namespace: string | undefined): ObjectKey[] {
    return [...this.#snapshot.objects.keys()].filter(
      (key) => key.startsWith(`AuthPolicy/${namespace}/`) && this.#spec(key).authentication?.length,
    );
  }

  #warn(key: ObjectKey, path: FieldPath, reason: string, message: string): void {
    this.#warnings.push(warningAt(this.#snapshot, key, path, reason, message));
  }

  #scopesOf(key: ObjectKey): Comparison[] {
    return (this.#spec(key).authorization ?? []).flatMap(({ scopes = [] }, rule) =>
      scopes.map((value, index) => {
        const path = ['spec', 'authorization', rule, 'scopes', index];
        return { path, variable: 'identity.scopes', value };
      }),
    );
  }

  #lacksIdentity(key: ObjectKey, expressions: Expression[]): void {
    const reading = expressions.find(
      ({ nodes }) =>
        nodes.some((node) => /^(identity|consumer)\./.test(variableOf(node) ?? '')) &&
        !nodes.some(({ op, args }) => op === '.?' || (op === 'call' && args[0] === 'has')),
    );
    const path = reading?.path ?? this.#scopesOf(key)[0]?.path;
    const message =
      'this reads identity, and no AuthPolicy authenticates the requests that it sees; attach one';
    if (path) this.#warn(key, path, 'NoIdentity', message);
  }

  /** Warns if no caller has the value. Otherwise gives what callers hold of that variable. */
  #compare(key: ObjectKey, { path, variable, value }: Comparison, sources: Callers[]): Callers['values'] {
    const held = sources.flatMap(({ values }) => values.filter((each) => each.variable === variable));
    const names = [...new Set(held.map((each) => each.value))];
    if (names.includes(value)) return held;
    if (sources.some(({ open }) => open.includes(variable))) return [];
    const meant = closest(value, names);
    // The Consumer or the policy that has it may be in a file that is not here.
    if (this.#partial && meant === undefined) return [];
    const listed =
      names.slice(0, MAX_LISTED).map(quote).join(', ') + (names.length > MAX_LISTED ? ', ...' : '');
    const fix = meant ? `did you mean ${quote(meant)}?` : `they have ${listed || 'none'}`;
    const message = `no caller that this policy sees has the ${NOUNS[variable]} ${quote(value)}; ${fix}`;
    this.#warn(key, path, 'UnknownName', message);
    return [];
  }

  #callersOf(key: ObjectKey): Callers {
    let callers = this.#callers.get(key);
    if (callers) return callers;
    this.#callers.set(key, (callers = { values: [], open: [] }));
    for (const [index, method] of this.#spec(key).authentication!.entries()) {
      const at = ['spec', 'authentication', index];
      callers.values.push({ key, path: [...at, 'name'], variable: 'identity.method', value: method.name });
      const value = method.anonymous?.tier;
      if (value)
        callers.values.push({ key, path: [...at, 'anonymous', 'tier'], variable: 'identity.tier', value });
      if (method.anonymous || method.clientCertificate) continue;
      const selected = this.#selected(key, index);
      if (selected.length === 0) callers.open.push('identity.tier', 'identity.scopes');
      for (const consumer of selected) callers.values.push(...consumerValues(consumer));
    }
    return callers;
  }

  /** The Consumers that a method selects. Empty where they cannot be told, or it takes tokens. */
  #selected(key: ObjectKey, index: number): [ObjectKey, KubeObject][] {
    const method = this.#spec(key).authentication![index]!;
    const type = (['apiKey', 'basic', 'hmac'] as const).find((each) => method[each]);
    const [{ selector } = {}] = consumerSelectors({ ...this.#spec(key), authentication: [method] });
    const { namespace } = this.#snapshot.objects.get(key)!.object.metadata;
    const unreadable = this.#snapshot.invalid
      .values()
      .some((each) => each.startsWith(`Consumer/${namespace}/`));
    if (!type || !selector || unreadable) return [];

    const matches = ([, { metadata }]: [ObjectKey, KubeObject]): boolean =>
      matchesSelector(selector, metadata.labels);
    const local = this.#consumers.get(namespace) ?? [];
    const selected = local.filter(matches);
    if (selected.some(([, { spec }]) => (spec as ConsumerSpec)[CREDENTIALS[type]]?.length)) return selected;

    const labels = new Set(local.flatMap(([, { metadata }]) => writtenLabels(metadata.labels)));
    const [meant] = writtenLabels(selector.matchLabels).flatMap((label) =>
      labels.has(label) ? [] : (closest(label, labels) ?? []),
    );
    const elsewhere = [...this.#consumers.values()].flat().find(matches);
    if (this.#partial && meant === undefined) return [];
    let fault = `no Consumer in namespace ${namespace} has these labels, so this method admits nobody; `;
    if (selected.length > 0)
      fault = `no Consumer that this selects has ${CREDENTIALS[type]}, so this method admits nobody`;
    else if (meant) fault += `did you mean ${quote(meant)}?`;
    else if (elsewhere)
      fault += `${describe(elsewhere[0])} has, but a policy selects only in its own namespace`;
    else fault += 'label one, or correct the selector';
    this.#warn(key, ['spec', 'authentication', index, type, 'consumerSelector'], 'NoConsumers', fault);
    return [];
  }
}
