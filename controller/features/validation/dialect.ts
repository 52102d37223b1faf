import type { Place } from './place.ts';

/** What differs between the versions of JSON Schema, beyond keywords that can be told by their shape. */
export interface Dialect {
  /** `$ref` hides the keywords beside it. */
  refStandsAlone: boolean;
  idKeyword: 'id' | '$id';
  hasNullable: boolean;
  /** The schemas describe replies too, so a request need not have a `readOnly` property. */
  exemptsReadOnly: boolean;
}

const MODERN: Dialect = {
  refStandsAlone: false,
  idKeyword: '$id',
  hasNullable: false,
  exemptsReadOnly: false,
};
const DRAFT_7: Dialect = { ...MODERN, refStandsAlone: true };

export const OPENAPI_3_0: Dialect = { ...DRAFT_7, hasNullable: true, exemptsReadOnly: true };
export const OPENAPI_3_1: Dialect = { ...MODERN, exemptsReadOnly: true };

const DRAFTS = new Map<string, Dialect>([
  ['draft-04/schema', { ...DRAFT_7, idKeyword: 'id' }],
  ['draft-06/schema', DRAFT_7],
  ['draft-07/schema', DRAFT_7],
  ['draft/2019-09/schema', MODERN],
  ['draft/2020-12/schema', MODERN],
  ['schema', MODERN],
]);

export function jsonSchemaDialect(document: Place): Dialect {
  const declared = document.get('$schema');
  if (declared === undefined) return MODERN;
  const dialect = DRAFTS.get(declared.string().replace(/^https?:\/\/json-schema\.org\/|#$/g, ''));
  if (dialect === undefined) throw declared.fault('name draft 4, 6, 7, 2019-09 or 2020-12 of JSON Schema');
  return dialect;
}
