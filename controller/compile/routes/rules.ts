import { GROUP } from '../../../crds/names.ts';
import type { Match, Rule, WeightedBackend } from '../../../common/config/routes.ts';
import { type ObjectKey, objectKey } from '../../objects.ts';
import { describeKind, isKind } from '../core/access.ts';
import type { ObjectRef } from '../core/api/gateways.ts';
import { type BackendRef, isHttpKind, type RouteSpec, type RuleSpec } from '../core/api/routes.ts';
import type { Backends } from '../backends/backends.ts';
import { attempt, CompileError, noting, problem } from '../core/problems.ts';
import type { Problem } from '../core/contract.ts';
import { fitted } from '../core/graph/compact.ts';
import { describe, type Stored } from '../core/store.ts';
import type { Destinations } from './destinations.ts';
import { compileFilters, type FilterScope } from './filters.ts';
import { compileMatches } from './matches.ts';
import { compileRuleOptions } from './rule-options.ts';

export interface RuleSources {
  backends: Backends;
  destinations: Destinations;
  policies: { kinds: ReadonlyMap<string, unknown>; exists(key: ObjectKey): boolean };
}

export interface CompiledRule {
  rule: Rule;
  /** The policies that its ExtensionRef filters name. */
  policies: ObjectKey[];
}

export interface CompiledRules {
  /** Of an HTTPRoute or a GRPCRoute. */
  rules: CompiledRule[];
  /** Of the other kinds. */
  streamBackends: WeightedBackend[];
  anyValid: boolean;
  /** Why rules are not valid. */
  invalid: Problem[];
  unresolved: Problem[];
}

class RuleCompiler {
  readonly result: CompiledRules = {
    rules: [],
    streamBackends: [],
    anyValid: false,
    invalid: [],
    unresolved: [],
  };
  readonly #route: Stored<RouteSpec>;
  readonly #sources: RuleSources;

  constructor(route: Stored<RouteSpec>, sources: RuleSources) {
    this.#route = route;
    this.#sources = sources;
  }

  /**
   * A rule that cannot be honoured keeps its matches and answers 500. Were it dropped, its requests would
   * fall to a wider rule, without the filter that was meant to guard them.
   */
  addHttpRule(spec: RuleSpec, index: number): void {
    const { result } = this;
    const field = `spec.rules[${index}]`;
    const faults: Problem[] = [];
    const matches = compileMatches(spec.matches, `${field}.matches`, faults);
    const policies: (ObjectKey | undefined)[] = [];
    const body =
      faults.length > 0
        ? undefined
        : noting(faults, field, () => this.#httpRule(spec, index, matches, policies));
    result.invalid.push(...faults);
    if (matches.length === 0) return;

    result.anyValid ||= body !== undefined;
    const resolved = policies.filter((key) => key !== undefined);
    const broken = body ? `${field} names a policy that does not resolve` : `${field} is not valid`;
    const rule =
      body && resolved.length === policies.length
        ? body
        : { name: spec.name, matches, filters: [], backends: [], broken };
    result.rules.push({ rule, policies: resolved });
  }

  addStreamRule(spec: RuleSpec, index: number): void {
    const { result } = this;
    const field = `spec.rules[${index}]`;
    if (index > 0) {
      result.invalid.push(
        problem('UnsupportedValue', field, 'the first rule takes every connection; merge this one into it'),
      );
      return;
    }
    result.anyValid = true;
    result.streamBackends = (spec.backendRefs ?? []).map((ref, position) =>
      this.#weighted(ref, `${field}.backendRefs[${position}]`),
    );
  }

  #httpRule(spec: RuleSpec, index: number, matches: Match[], policies: (ObjectKey | undefined)[]): Rule {
    const field = `spec.rules[${index}]`;
    const scope: FilterScope = { matches, backend: (ref, at) => this.#backend(ref, at) };
    const usePolicy = (ref: ObjectRef, at: string): void => {
      policies.push(noting(this.result.unresolved, at, () => this.#policy(ref, at)));
    };
    return {
      name: spec.name,
      matches,
      filters: compileFilters(spec.filters, `${field}.filters`, { ...scope, usePolicy }),
      backends: (spec.backendRefs ?? []).map((ref, position) => {
        const at = `${field}.backendRefs[${position}]`;
        const filters = compileFilters(ref.filters, `${at}.filters`, scope);
        return filters.length > 0 ? { ...this.#weighted(ref, at), filters } : this.#weighted(ref, at);
      }),
      ...compileRuleOptions(spec, field, `${this.#route.key}/${spec.name ?? index}`),
    };
  }

  #weighted(ref: BackendRef, field: string): WeightedBackend {
    const weight = ref.weight ?? 1;
    const { destinations } = this.#sources;
    if (!destinations.isNamedBy(ref)) return { backend: this.#backend(ref, field), weight };
    const resolve = () => destinations.resolve(this.#route, ref, field);
    return { destination: noting(this.result.unresolved, field, resolve), weight };
  }

  #backend(ref: BackendRef, field: string): string | undefined {
    const carrier = this.#route.kind === 'UDPRoute' ? 'udp' : 'tcp';
    return noting(this.result.unresolved, field, () =>
      this.#sources.backends.resolve(this.#route, ref, field, carrier),
    );
  }

  #policy(ref: ObjectRef, field: string): ObjectKey {
    const kinds = [...this.#sources.policies.kinds.keys()];
    const kind = kinds.find((candidate) => isKind(ref, GROUP, candidate));
    if (!kind) {
      const message = `${describeKind(ref)} is not supported, so the rule answers 500; use ${kinds.join(' or ')} of group ${GROUP}`;
      throw new CompileError('InvalidKind', field, message);
    }
    const key = objectKey(kind, this.#route.namespace, ref.name);
    if (this.#sources.policies.exists(key)) return key;
    throw new CompileError(
      'BackendNotFound',
      field,
      `${describe(key)} does not exist; the rule answers 500 until it does`,
    );
  }
}

/** Compiles the rules of a route of any kind. It never throws. */
export function compileRules(route: Stored<RouteSpec>, sources: RuleSources): CompiledRules {
  const compiler = new RuleCompiler(route, sources);
  const failure = attempt(() => {
    for (const [index, spec] of (route.spec.rules?.length ? route.spec.rules : [{}]).entries()) {
      if (isHttpKind(route.kind)) compiler.addHttpRule(spec, index);
      else compiler.addStreamRule(spec, index);
    }
  }, 'spec.rules').problem;
  if (failure) compiler.result.invalid.push(failure);
  return { ...compiler.result, rules: fitted(compiler.result.rules) };
}
