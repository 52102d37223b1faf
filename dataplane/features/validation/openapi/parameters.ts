import {
  type OperationConfig,
  type ParameterConfig,
  splitTemplate,
} from '../../../../common/config/validation.ts';
import type { JsonValue } from '../../../http/bodies/json.ts';
import type { CheckedRequest } from '../check.ts';
import { malformed } from '../faults.ts';
import { addField, type Fields, percentDecode } from '../fields.ts';
import { Evaluation } from '../json-schema/evaluation.ts';
import type { Schemas } from '../json-schema/schemas.ts';
import { parseCookies } from '../../../http/cookies.ts';
import type { Shapes } from './shape.ts';
import { Claims, type Decoder, only, type Slot, validateDecoded } from './styles.ts';

type Parameter = ParameterConfig & Slot;

/** The parameters of one operation. */
export class Parameters {
  readonly #schemas: Schemas;
  readonly #parameters: Parameter[];
  readonly #pathNames: string[];
  readonly #headerNames: string[];
  readonly #query: Claims;
  readonly #cookies: Claims;
  /** Whether each declared cookie is percent-encoded. */
  readonly #cookieNames: Map<string, boolean>;

  constructor({ path, parameters }: OperationConfig, schemas: Schemas, shapes: Shapes) {
    this.#schemas = schemas;
    this.#parameters = parameters.map((parameter) => ({
      ...parameter,
      shape: shapes.of(parameter.schema === undefined ? [] : [parameter.schema]),
    }));
    const inside = (location: string): Parameter[] => this.#parameters.filter((item) => item.in === location);
    this.#pathNames = splitTemplate(path).filter((_, index) => index % 2 === 1);
    this.#headerNames = inside('header').map(({ name }) => name);
    this.#query = new Claims(inside('query'));
    this.#cookies = new Claims(inside('cookie'));
    this.#cookieNames = new Map(
      inside('cookie').flatMap(({ name, shape, verbatim }) =>
        [name, ...shape.propertyNames].map((each) => [each, !verbatim] as const),
      ),
    );
  }

  check(request: CheckedRequest, pathValues: string[], query: Fields): void {
    const { exchange, faults, headers } = request;
    exchange.forbidTrailers(this.#headerNames);
    const cookies = this.#readCookies(request);
    const unclaimed = this.#query.unclaimed(query.keys(), 'query');
    this.#cookies.unclaimed(cookies.keys(), 'cookie');
    const headBytes = headers.reduce((sum, text) => sum + text.length, exchange.target.length);
    const run = new Evaluation(this.#schemas, faults, headBytes);
    for (const parameter of this.#parameters) {
      const path = [parameter.in, parameter.name];
      const decode = (decoder: Decoder): JsonValue | undefined => {
        if (parameter.in === 'query') return decoder.fromFields(parameter, query, unclaimed, 'query');
        if (parameter.in === 'cookie') return decoder.fromFields(parameter, cookies, [], 'cookie');
        const text =
          parameter.in === 'path'
            ? pathValues[this.#pathNames.indexOf(parameter.name)]
            : headerText(request, parameter);
        return text === undefined ? undefined : decoder.fromText(parameter, text, path);
      };
      if (parameter.allowEmptyValue && parameter.in === 'query' && query.get(parameter.name)?.join() === '')
        continue;
      if (!validateDecoded(run, parameter.schema, path, decode) && parameter.required) {
        faults.add(path, 'is required');
      }
    }
  }

  /** Other sites' cookies may hold anything, so only the declared ones are decoded. */
  #readCookies(request: CheckedRequest): Fields {
    const cookies: Fields = new Map();
    if (this.#cookieNames.size === 0) return cookies;
    for (const { name, value = '' } of parseCookies(request.headers)) {
      const text = value.replace(/^"(.*)"$/, '$1');
      addField(cookies, name, this.#cookieNames.get(name) ? percentDecode(text, ['cookie', name]) : text);
    }
    return cookies;
  }
}

function headerText(request: CheckedRequest, { name, shape, style }: Parameter): string | undefined {
  const values = request.headerValues(name);
  if (values.length === 0) return undefined;
  const path = ['header', name];
  if (request.headers.filter((text, i) => i % 2 === 0 && text === name).length < values.length) {
    throw malformed(path, 'is also sent with "_" and "-" swapped; write the name exactly');
  }
  if (!shape.isStructured || style === 'json') return only(values, path);
  return values
    .flatMap((value) => value.split(','))
    .map((item) => item.trim())
    .join();
}
