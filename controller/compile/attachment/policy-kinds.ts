import { isDeepStrictEqual } from 'node:util';
import type { PolicyResource } from '../../../common/config/resources.ts';
import type { KindInfo } from '../../../crds/kind.ts';
import { fieldsOf } from '../core/target-refs.ts';
import type { CompilerOptions, Problem, References } from '../core/contract.ts';

/** Something that a policy refuses or hides, by the field that asks for it. */
export type Guard = [field: string, config: unknown];

/** What a policy has to say about who the caller is. */
export interface Login {
  /** It has methods, be it only `anonymous`. */
  stated: boolean;
  /** What asks for credentials. An external authorizer often does, as with single sign-on. */
  by: 'method' | 'authorizer' | undefined;
  /** Its `when` reads the identity, so a Default policy still runs beside it. */
  whenReadsIdentity: boolean;
}

/** All that attachment knows of a kind of policy, beyond its declaration. */
export interface PolicyCompiler<Spec = unknown, Config = unknown> {
  /** Throws what is wrong with the policy. */
  compile(spec: Spec, references: References, options: CompilerOptions): Config;
  /** Users are told when a change takes one away. `none` is for a kind that never refuses or hides anything. */
  guards: { of(config: Config): Guard[] }['of'] | 'none';
  /** Where policies merge by section: each one that it states, by its field. */
  sections?(config: Config): Guard[];
  /** For a kind where one wins: the paths in a spec, such as `response.json.rename`, whose loss users are told of. */
  parts?: readonly string[];
  /** Of each group of fields, only the widest Enforced policy's runs. */
  onlyOnce?: readonly (readonly string[])[];
  /** It can refuse no request, so it is no substitute for a policy that can. Default: it has no guards. */
  checksNothing?(config: Config): boolean;
  /** Faults that close only some requests, and so leave the policy valid. */
  closedParts?(config: Config): Problem[];
  /** The field that cannot work without Redis, and what follows from that. */
  needsRedis?(config: Config): { field: string; consequence: string } | undefined;
  /** For the kind that says who the caller is. */
  identity?: {
    login(config: Config): Login;
    /** The headers that it writes. Read from a spec of any shape, as a broken policy gives way too. */
    headers(spec: unknown): string[];
    /** The headers in which it lets the client's own credential through. */
    keptHeaders(config: Config): string[];
    /** Removes a client's copies of one header, for a policy that has given way. */
    removal(id: string): PolicyResource;
  };
}

export interface PolicyKind {
  kind: Extract<KindInfo, { attachesTo: 'routes' }>;
  policy: PolicyCompiler;
}

export function guardsOf({ guards }: PolicyCompiler, config: unknown): Guard[] {
  return guards === 'none' ? [] : guards(config);
}

/** The sections that both state, and state differently. */
export function replacedSections(policy: PolicyCompiler, loser: unknown, winner: unknown): string[] {
  const stated = new Map(policy.sections?.(winner));
  return (policy.sections?.(loser) ?? [])
    .filter(([field, config]) => stated.has(field) && !isDeepStrictEqual(config, stated.get(field)))
    .map(([field]) => field);
}

/** The fields of `loser` that guard something, and that `winner` does not repeat. */
export function droppedGuards(policy: PolicyCompiler, loser: unknown, winner: unknown): string[] {
  const kept = guardsOf(policy, winner);
  const dropped = guardsOf(policy, loser).filter(
    (guard) => !kept.some((other) => isDeepStrictEqual(guard, other)),
  );
  return [...new Set(dropped.map(([field]) => field))];
}

function hasField(spec: unknown, path: string): boolean {
  return path.split('.').reduce((value, name) => fieldsOf(value)[name], spec) !== undefined;
}

/** The parts that the spec `loser` has, and `winner` says nothing of. */
export function droppedParts({ parts = [] }: PolicyCompiler, loser: unknown, winner: unknown): string[] {
  return parts
    .filter((path) => hasField(loser, path) && !hasField(winner, path))
    .map((path) => `spec.${path}`);
}

/** The parts of the spec `loser` that cannot run, as `enforced` has another in their place. */
export function displacedParts(
  { onlyOnce = [] }: PolicyCompiler,
  loser: unknown,
  enforced: unknown,
): string[] {
  const [own, wide] = [fieldsOf(loser), fieldsOf(enforced)];
  return onlyOnce
    .filter((group) => group.some((name) => wide[name] !== undefined))
    .flatMap((group) =>
      group.filter((name) => own[name] !== undefined && !isDeepStrictEqual(own[name], wide[name])),
    )
    .map((name) => `spec.${name}`);
}
