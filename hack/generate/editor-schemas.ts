import { z } from 'zod';
import type { KindInfo } from '../../crds/kind.ts';
import { API_VERSION } from '../../crds/names.ts';

const HEADER = {
  $schema: 'http://json-schema.org/draft-07/schema#',
  $comment: 'Generated from crds/ by `make generate`. Do not edit.',
};

const fileOf = ({ kind }: KindInfo): string => `${kind.toLowerCase()}.json`;

function kindSchema({ kind, description, schema }: KindInfo): object {
  const object = z.strictObject({
    apiVersion: z.literal(API_VERSION),
    kind: z.literal(kind),
    metadata: z.looseObject({}),
    spec: schema().spec,
    status: z.looseObject({}).optional(),
  });
  return { title: kind, description, ...z.toJSONSchema(object, { target: 'draft-7', io: 'input' }) };
}

/** A file usually mixes our kinds with those of other projects, which must pass. */
function anyKindSchema(definitions: readonly KindInfo[]): object {
  const having = (field: string, value: object): object => ({
    type: 'object',
    required: [field],
    properties: { [field]: value },
  });
  const when = (condition: object, schema: object): object =>
    // oxlint-disable-next-line unicorn/no-thenable -- `then` is a keyword of JSON Schema.
    ({ if: condition, then: schema });
  return {
    title: 'Sluice manifests',
    ...when(having('apiVersion', { const: API_VERSION }), {
      ...having('kind', { enum: definitions.map(({ kind }) => kind) }),
      allOf: definitions.map((each) => when(having('kind', { const: each.kind }), { $ref: fileOf(each) })),
    }),
  };
}

/** Kubernetes' own keywords mean nothing to an editor, and strict validators refuse them. */
const withoutExtensions = (key: string, value: unknown): unknown =>
  key.startsWith('x-kubernetes-') ? undefined : value;

/** JSON Schemas for editors, by file name. */
export function editorSchemas(definitions: readonly KindInfo[]): Map<string, string> {
  const text = (schema: object): string =>
    `${JSON.stringify({ ...HEADER, ...schema }, withoutExtensions, 2)}\n`;
  const files = new Map(definitions.map((each) => [fileOf(each), text(kindSchema(each))]));
  return files.set('sluice.json', text(anyKindSchema(definitions)));
}
