// What is valid, by Ajv. Nothing here may use Sluice's code.
import { Ajv2020, type ValidateFunction } from 'ajv/dist/2020.js';
import { fullFormats } from 'ajv-formats/dist/formats.js';

export type Members = Record<string, unknown>;

/** Those that docs/validation.md says are checked. */
const FORMATS =
  'date time date-time duration email hostname ipv4 ipv6 uri uri-reference uuid byte int32 int64'.split(' ');
const ASSERTIONS =
  `type enum const format pattern required minimum maximum exclusiveMinimum exclusiveMaximum multipleOf
  minLength maxLength minItems maxItems uniqueItems minProperties maxProperties dependentRequired`.split(
    /\s+/,
  );
const ONE_SCHEMA =
  'items additionalProperties unevaluatedProperties propertyNames contains not if then else'.split(' ');
const SCHEMA_LISTS = ['allOf', 'anyOf', 'oneOf', 'prefixItems'];
const SCHEMA_MAPS = ['properties', 'patternProperties', 'dependentSchemas'];

export function isObject(value: unknown): value is Members {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const members = (value: unknown): Members => (isObject(value) ? value : {});
export const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

/** Descriptions are written for engines with and without the `u` flag. */
function regExp(source: string): RegExp {
  try {
    return new RegExp(source, 'u');
  } catch {
    return new RegExp(source);
  }
}

export class Judge {
  readonly document: Members;
  readonly #is30: boolean;
  readonly #ids = new Map<unknown, string>();
  readonly #ajv = new Ajv2020({
    strict: false,
    logger: false,
    meta: false,
    validateSchema: false,
    inlineRefs: false,
    multipleOfPrecision: 9,
    code: { optimize: false, regExp: Object.assign(regExp, { code: 'regExp' }) },
    formats: Object.fromEntries(Object.entries(fullFormats).filter(([name]) => FORMATS.includes(name))),
  });

  constructor(document: Members) {
    this.document = document;
    this.#is30 = String(document.openapi).startsWith('3.0');
  }

  /** Throws if Ajv cannot compile the schema. */
  accepts(schema: unknown, value: unknown): boolean {
    return (this.#ajv.getSchema(this.#register(schema ?? true)) as ValidateFunction)(value);
  }

  follow(value: unknown): Members {
    const { $ref } = members(value);
    return typeof $ref === 'string' ? this.follow(this.#target($ref)) : members(value);
  }

  #target(reference: string): unknown {
    const keys = decodeURIComponent(reference).split('/').slice(1);
    const target = keys.reduce<unknown>(
      (at, key) => (at as Members | undefined)?.[key.replaceAll('~1', '/').replaceAll('~0', '~')],
      this.document,
    );
    if (target === undefined || !reference.startsWith('#')) throw new Error(`nothing is at ${reference}`);
    return target;
  }

  #register(schema: unknown): string {
    let id = this.#ids.get(schema);
    if (id === undefined) {
      this.#ids.set(schema, (id = `urn:schema:${this.#ids.size}`));
      this.#ajv.addSchema(this.#convert(schema) as Members, id);
    }
    return id;
  }

  /** From OpenAPI's dialect to JSON Schema 2020-12, for a request. */
  #convert(schema: unknown): unknown {
    if (!isObject(schema)) return schema;
    const out: Members =
      typeof schema.$ref === 'string' ? { $ref: this.#register(this.#target(schema.$ref)) } : {};
    for (const [key, value] of out.$ref && this.#is30 ? [] : Object.entries(schema)) {
      if (ASSERTIONS.includes(key)) out[key] = value;
      else if (ONE_SCHEMA.includes(key)) out[key] = this.#convert(value);
      else if (SCHEMA_LISTS.includes(key)) out[key] = listOf(value).map((each) => this.#convert(each));
      else if (SCHEMA_MAPS.includes(key)) {
        out[key] = Object.fromEntries(
          Object.entries(members(value)).map(([name, each]) => [name, this.#convert(each)]),
        );
      }
    }
    for (const [bound, strict] of [
      ['minimum', 'exclusiveMinimum'],
      ['maximum', 'exclusiveMaximum'],
    ] as const) {
      if (typeof out[strict] === 'boolean') out[strict] = out[strict] ? out[bound] : undefined;
    }
    if (Array.isArray(out.required))
      out.required = out.required.filter((name) => !this.#isReadOnly(schema, name));
    return this.#is30 && schema.nullable === true ? { anyOf: [{ type: 'null' }, out] } : out;
  }

  #isReadOnly(schema: Members, name: string): boolean {
    const family = (each: unknown): Members[] => [
      this.follow(each),
      ...listOf(this.follow(each).allOf).flatMap(family),
    ];
    return family(schema)
      .flatMap(({ properties }) => family(members(properties)[name]))
      .some(({ readOnly }) => readOnly);
  }
}
