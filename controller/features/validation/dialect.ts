import type { Place } from './place.ts';

/** What differs between the versions of JSON Schema, beyond keywords that can be told by their shape. */
export interface Dialect {
  /** `$ref` hides the keywords beside it. */
  refStandsAlone: boolean;
  /** Absent where a schema cannot name itself. */
  idKeyword: 'id' | '$id' | undefined;
  nullableKeyword?: 'nullable' | 'x-nullable';
  /** The schemas describe replies too, so a request need not have a `readOnly` property. */
  exemptsReadOnly: boolean;
}

const MODERN: Dialect = {
  refStandsAlone: false,
  idKeyword: '$id',
  exemptsReadOnly: false,
};
const DRAFT_7: Dialect = { ...MODERN, refStandsAlone: true };

const OPENAPI_3_0: Dialect = {
  refStandsAlone: true,
  idKeyword: undefined,
  nullableKeyword: 'nullable',
  exemptsReadOnly: true,
};
export const SWAGGER_2: Dialect = { ...OPENAPI_3_0, nullableKeyword: 'x-nullable' };
/** And 3.2. */
export const OPENAPI_3_1: Dialect = { ...MODERN, exemptsReadOnly: true };

const DRAFTS = new Map<string, Dialect>([
  ['draft-04/schema', { ...DRAFT_7, idKeyword: 'id' }],
  ['draft-06/schema', DRAFT_7],
  ['draft-07/schema', DRAFT_7],
  ['draft/2019-09/schema', MODERN],
  ['draft/2020-12/schema', MODERN],
  ['schema', MODERN],
]);

export function descriptionDialect(document: Place): Dialect {
  const version = document.object().get('openapi');
  if (version === undefined && /^2(\.0)?$/.test(String(document.get('swagger')?.value))) return SWAGGER_2;
  // YAML reads an unquoted 3.0 as the number 3.
  const [known, minor = '0'] = /^3(?:\.([012])(?:\.\d+)?)?$/.exec(String(version?.value)) ?? [];
  if (known) return minor === '0' ? OPENAPI_3_0 : OPENAPI_3_1;
  throw (version ?? document).fault('set openapi to a version 3.0.x, 3.1.x or 3.2.x, or swagger to 2.0');
}

export function jsonSchemaDialect(document: Place): Dialect {
  const declared = document.get('$schema');
  if (declared === undefined) return MODERN;
  const dialect = DRAFTS.get(declared.string().replace(/^https?:\/\/json-schema\.org\/|#$/g, ''));
  if (dialect === undefined) throw declared.fault('name draft 4, 6, 7, 2019-09 or 2020-12 of JSON Schema');
  return dialect;
}
