import { isDeepStrictEqual } from 'node:util';
import type { PolicyResource } from '../../../protocol/config.ts';
import type { JsonEditsConfig } from '../../../protocol/transform.ts';
import type { ValidationPolicyConfig } from '../../../protocol/validation.ts';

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
