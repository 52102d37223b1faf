import { readDocumentText } from '../../../controller/compile/core/document.ts';
import { attempt } from '../../../controller/compile/core/problems.ts';
import { fieldsOf } from '../../../controller/compile/core/target-refs.ts';
import { parseDocument } from '../../../controller/features/validation/parse-document.ts';
import { objectKey } from '../../../controller/objects.ts';
import { closest, type FileProblem, quote } from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import type { DocumentSpec } from '../../../crds/fields/common.ts';
import { validObjects, warningAt } from './served-rules.ts';

const MAX_WARNINGS = 20;

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

/** The keywords that refuse something. */
const CHECKS = words(`requestBody parameters required schema type enum const pattern properties
  additionalProperties unevaluatedProperties patternProperties propertyNames minProperties maxProperties
  dependentRequired dependentSchemas items prefixItems additionalItems unevaluatedItems contains minContains
  maxContains minItems maxItems uniqueItems minimum maximum exclusiveMinimum exclusiveMaximum multipleOf
  minLength maxLength format allOf anyOf oneOf $ref`);

/** Real keywords that look like one of those. */
const LOOKALIKES = words('$schema $self $defs style scheme schemes schemas content requestBodies itemSchema');

/** Their keys are the author's names. */
const NAMING =
  words(`properties patternProperties dependentSchemas dependencies $defs definitions paths content
  encoding schemas parameters requestBodies pathItems mediaTypes additionalOperations`);

/** These hold data, or nothing that a request is held to. */
const SKIPPED = words(`example examples default enum const dependentRequired discriminator responses headers
  links callbacks webhooks security securitySchemes securityDefinitions servers info tags xml externalDocs`);

function* misspellings(value: unknown, at: string, seen: Set<unknown>, named = false): Generator<string> {
  // An alias may lead to one part many times.
  if (typeof value !== 'object' || value === null || seen.size === seen.add(value).size) return;
  for (const [key, inner] of Object.entries(value)) {
    const isKeyword = !named && !Array.isArray(value);
    if (isKeyword && (SKIPPED.has(key) || key.startsWith('x-'))) continue;
    const meant = isKeyword && !LOOKALIKES.has(key) ? closest(key, CHECKS) : undefined;
    if (meant !== undefined && meant !== key) {
      yield `At ${at}, ${quote(key)} is not a keyword, so it checks nothing; did you mean ${meant}?`;
    } else {
      const step = key.replaceAll('~', '~0').replaceAll('/', '~1');
      yield* misspellings(inner, `${at}/${step}`, seen, isKeyword && NAMING.has(key));
    }
  }
}

/** JSON Schema says to ignore a keyword that it does not know, so a typo in one lets everything pass. */
export function misspeltKeywordWarnings(snapshot: Snapshot): FileProblem[] {
  return validObjects(snapshot).flatMap(([key, { kind, metadata, spec }]) => {
    if (kind !== 'ValidationPolicy') return [];
    const configMapBytes = ({ name, key: item }: { name: string; key: string }): Buffer => {
      const { data, binaryData } = fieldsOf(
        snapshot.objects.get(objectKey('ConfigMap', metadata.namespace, name))?.object,
      );
      const text = fieldsOf(data)[item];
      return typeof text === 'string'
        ? Buffer.from(text)
        : Buffer.from(String(fieldsOf(binaryData)[item]), 'base64');
    };
    return ['jsonSchema', 'openAPI'].flatMap((name) => {
      const field = `spec.${name}`;
      const source = fieldsOf(spec)[name] as DocumentSpec | undefined;
      if (source === undefined) return [];
      // The compiler reports a document that cannot be read.
      const { value: messages = [] } = attempt(() => {
        const document = parseDocument(readDocumentText(source, { configMapBytes }, field));
        return misspellings(document.value, '#', new Set()).take(MAX_WARNINGS).toArray();
      });
      return messages.map((message) => warningAt(snapshot, key, ['spec', name], 'UnknownKeyword', message));
    });
  });
}
