import type { GraphqlOperationConfig, GraphqlVariable } from '../../../../common/config/transform.ts';
import { type JsonObject, type JsonValue, readJsonNumber } from '../../../http/bodies/json.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { expectsBody } from '../../../http/methods.ts';
import { matchTemplate, templateValues } from '../path-template.ts';
import { invalidRequest, notFound } from '../problems.ts';
import { readRequestJson } from '../request-json.ts';

function fromText({ type }: GraphqlVariable, text: string, field: string): JsonValue {
  if (type === 'Boolean') {
    if (text === 'true' || text === 'false') return text === 'true';
    throw invalidRequest(field, 'must be true or false');
  }
  if (type !== 'Int' && type !== 'Float') return text;
  const number = type === 'Int' && !/^-?\d+$/.test(text) ? undefined : readJsonNumber(text);
  if (number === undefined)
    throw invalidRequest(field, `must be ${type === 'Int' ? 'an integer' : 'a number'}`);
  return number;
}

function fromTexts(variable: GraphqlVariable, texts: string[], field: string): JsonValue | undefined {
  if (texts.length > 1 && !variable.list) throw invalidRequest(field, 'is repeated');
  const values = texts.map((text) => fromText(variable, text, field));
  return variable.list && values.length > 0 ? values : values[0];
}

function pathValuesOf({ template }: GraphqlOperationConfig, path: string): Map<string, string> {
  if (template === undefined) return new Map();
  const segments = matchTemplate(template, path);
  if (segments === undefined) throw notFound();
  return templateValues(template, segments);
}

/** Only declared variables are taken: from the policy, else the path, else the body or the query string. */
export async function collectVariables(
  exchange: Exchange,
  config: GraphqlOperationConfig,
  pinned: JsonObject,
  maxBodyBytes: number,
): Promise<JsonObject> {
  const pathValues = pathValuesOf(config, exchange.path);
  const query = new URLSearchParams(exchange.search);
  let body: JsonObject | undefined;
  if (expectsBody(exchange.method)) {
    const { value = new Map() } = (await readRequestJson(exchange, maxBodyBytes)) ?? {};
    if (!(value instanceof Map)) throw invalidRequest('body', 'must be an object');
    body = value;
  }

  const variables: JsonObject = new Map(pinned);
  for (const variable of config.variables) {
    const { name } = variable;
    if (variable.value !== undefined) continue;
    const inPath = pathValues.get(name);
    const field = `${inPath !== undefined ? 'path' : body ? 'body' : 'query'}.${name}`;
    const value =
      inPath === undefined && body
        ? body.get(name)
        : fromTexts(variable, inPath === undefined ? query.getAll(name) : [inPath], field);
    if (value !== undefined) variables.set(name, value);
    else if (variable.required) throw invalidRequest(field, 'is required');
  }
  return variables;
}
