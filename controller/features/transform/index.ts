import type { JsonEditsConfig } from '../../../common/config/transform.ts';
import { transformPolicy } from '../../../crds/transform/kind.ts';
import type { Guard } from '../../compile/attachment/policy-kinds.ts';
import { routePolicy } from '../../compile/feature.ts';
import { compileTransformPolicy } from './policy.ts';
import { withoutNamedDocuments } from './stand-ins.ts';

function editGuards(side: string, edits: JsonEditsConfig | undefined): Guard[] {
  if (edits === undefined) return [];
  const { when, keep, remove, mask, set } = edits;
  // A field that is set in a request is one that the caller cannot forge.
  const rules = { keep: keep ? [keep] : [], remove, mask, set: side === 'request' ? set : [] };
  return Object.entries(rules).flatMap(([name, list]) =>
    list.map((rule): Guard => [`spec.${side}.json.${name}`, [when, rule]]),
  );
}

export const transform = routePolicy(transformPolicy, {
  compile: (spec, references) =>
    compileTransformPolicy(references.areStandIns ? withoutNamedDocuments(spec) : spec, references),
  guards: ({ request, response }) => [...editGuards('request', request), ...editGuards('response', response)],
});
