import { isDeepStrictEqual } from 'node:util';
import type { PolicyResource } from '../../../common/config/resources.ts';
import type { JsonEditsConfig } from '../../../common/config/transform.ts';
import type { ValidationPolicyConfig } from '../../../common/config/validation.ts';

/** Of the kinds of which a rule gets only one, those that refuse or hide something. */
export const KINDS_WITH_GUARDS = ['ValidationPolicy', 'TransformPolicy'];

/** Something that a policy refuses or hides, by the field that asks for it. */
type Guard = [field: string, config: unknown];

function editGuards(side: string, edits: JsonEditsConfig | undefined): Guard[] {
  if (edits === undefined) return [];
  const { when, keep, remove, mask, set } = edits;
  // A field that is set in a request is one that the caller cannot forge.
  const rules = { keep: keep ? [keep] : [], remove, mask, set: side === 'request' ? set : [] };
  return Object.entries(rules).flatMap(([name, list]) =>
    list.map((rule): Guard => [`spec.${side}.json.${name}`, [when, rule]]),
  );
}

function validationGuards(config: ValidationPolicyConfig): Guard[] {
  if (config.shadow) return [];
  const { maxBodyBytes, contentTypes, jsonSchema, openApi, graphQl } = config;
  // Whoever writes a check of the same kind has chosen to replace it, so its contents are not compared.
  const checks = { maxBodySize: maxBodyBytes, contentTypes, jsonSchema, openAPI: openApi, graphQL: graphQl };
  return Object.entries(checks).flatMap(([name, check]): Guard[] =>
    check === undefined ? [] : [[`spec.${name}`, true]],
  );
}

function guardsOf(policy: PolicyResource): Guard[] {
  if (policy.kind === 'ValidationPolicy') return validationGuards(policy.config);
  if (policy.kind !== 'TransformPolicy') return [];
  return [...editGuards('request', policy.config.request), ...editGuards('response', policy.config.response)];
}

/** The fields of `loser` that guard something, and that `winner` does not repeat. */
export function droppedGuards(loser: PolicyResource, winner: PolicyResource): string[] {
  const kept = guardsOf(winner);
  const dropped = guardsOf(loser).filter((guard) => !kept.some((other) => isDeepStrictEqual(guard, other)));
  return [...new Set(dropped.map(([field]) => field))];
}

/** It can refuse no request, so it is no substitute for a policy that can. */
export function checksNothing(policy: PolicyResource): boolean {
  if (policy.kind === 'RateLimitPolicy') return policy.config.limits.every(({ shadow }) => shadow);
  if (policy.kind !== 'AuthPolicy') return false;
  return policy.config.authentication.length + policy.config.authorization.length === 0;
}

/** What an AuthPolicy has to say about who the caller is. */
export interface Login {
  /** It has methods, be it only `anonymous`. */
  stated: boolean;
  /** What asks for credentials. An external authorizer often does, as with single sign-on. */
  by: 'method' | 'authorizer' | undefined;
  /** Its `when` reads the identity, so a Default policy still runs beside it. */
  whenReadsIdentity: boolean;
}

export function loginOf(policy: PolicyResource): Login | undefined {
  if (policy.kind !== 'AuthPolicy') return undefined;
  const { authentication, authorization, when } = policy.config;
  const delegated = authorization.some(({ type }) => type === 'external') ? 'authorizer' : undefined;
  return {
    stated: authentication.length > 0,
    by: authentication.some(({ type }) => type !== 'anonymous') ? 'method' : delegated,
    whenReadsIdentity: when?.readsIdentity ?? false,
  };
}
