// Builds requests with openapi-sampler, and has Ajv say which are valid. Nothing here may use Sluice's code.
import { sample } from 'openapi-sampler';
import type { Random } from '../soak/random.ts';
import { isObject, type Judge, listOf, type Members, members } from './judge.ts';
import { bodyOf, type Pairs, parameterPairs } from './wire.ts';

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch'];
const TRANSPORT_HEADERS =
  /^(accept|content-type|authorization|host|content-length|content-encoding|transfer-encoding)$/i;
/** Text is text in every encoding, so this is as wrong on the wire as it is to Ajv. */
const WRONG = 'not valid!';
const MUTATION_TRIES = 8;

export interface Operation {
  method: string;
  path: string;
  item: Members;
  definition: Members;
}

export interface Request {
  valid: boolean;
  method: string;
  target: string;
  headers: Pairs;
  body?: string;
  /** What makes it invalid. */
  change?: string;
}

/** A parameter or a body, with a value. */
interface Input {
  name: string;
  definition: Members;
  schema: unknown;
  required: boolean;
  value: unknown;
}

export function operationsOf(judge: Judge): Operation[] {
  return Object.entries(members(judge.document.paths)).flatMap(([path, written]) => {
    const item = judge.follow(written);
    const methods = path.startsWith('x-') ? [] : METHODS.filter((method) => item[method]);
    return methods.map((method) => ({
      method: method.toUpperCase(),
      path,
      item,
      definition: judge.follow(item[method]),
    }));
  });
}

function basePathOf(judge: Judge, { item, definition }: Operation): string {
  const server = members(
    [definition, item, judge.document].map(({ servers }) => listOf(servers)[0]).find(Boolean),
  );
  const url = String(server.url ?? '').replaceAll(/\{(.*?)\}/g, (_, name: string) =>
    String(members(members(server.variables)[name]).default),
  );
  return new URL(url.replace(/^[^/]*\/\/[^/]*/, ''), 'http://api.test').pathname.replace(/\/$/, '');
}

/** With no values yet. Each media type of the body is an input of its own. */
function inputsOf(
  judge: Judge,
  { path, item, definition }: Operation,
): { parameters: Input[]; bodies: Input[] } {
  const [template = '', query] = path.split('#')[0]!.split('?');
  const inPath: string[] = template.match(/\{.*?\}/g) ?? [];
  // Some authors write a query into the path.
  const stated = [...new URLSearchParams(query)];
  const fixed = stated
    .filter(([, value]) => /^[^{]/.test(value))
    .map(([name, value]) => ({ name, in: 'query', required: true, schema: { enum: [value] } }));
  const declared = [item, definition]
    .flatMap(({ parameters }) => listOf(parameters))
    .map((each) => judge.follow(each))
    .map((each) => {
      const field =
        each.in === 'path' &&
        !inPath.includes(`{${each.name}}`) &&
        stated.find(([, value]) => value === `{${each.name}}`);
      return field ? { ...each, in: 'query', name: field[0] } : each;
    });
  const nameOf = (each: Members): string =>
    `${each.in} ${each.in === 'path' ? inPath.indexOf(`{${each.name}}`) : each.name}`;
  const parameters = [...new Map([...fixed, ...declared].map((each: Members) => [nameOf(each), each]))]
    .filter(([, each]) => each.in !== 'header' || !TRANSPORT_HEADERS.test(String(each.name)))
    .map(([name, each]) => ({
      name,
      definition: each,
      schema: each.schema ?? members(Object.values(members(each.content))[0]).schema,
      required: each.required === true || each.in === 'path',
      value: undefined,
    }));
  const body = judge.follow(definition.requestBody);
  const bodies = Object.entries(members(body.content))
    .filter(([type]) => type.includes('/'))
    .map(([type, media]) => ({
      name: `body ${type}`,
      definition: { in: 'body', type, encoding: members(media).encoding },
      schema: members(media).schema,
      required: body.required === true,
      value: undefined,
    }));
  return { parameters, bodies };
}

function write(judge: Judge, operation: Operation, inputs: Input[]): Omit<Request, 'valid'> | undefined {
  const found: Record<string, Pairs> = { path: [], query: [], header: [], cookie: [] };
  let body: string | undefined;
  for (const { definition, value } of inputs) {
    if (definition.in === 'body') {
      const written = bodyOf(String(definition.type), value, members(definition.encoding));
      if (written === undefined) return undefined;
      found.header!.push(['content-type', written.type]);
      body = written.text;
    } else {
      const pairs = parameterPairs(definition, value);
      if (pairs === undefined) return undefined;
      found[String(definition.in)]?.push(...pairs);
    }
  }
  const values = new Map(found.path);
  const path = encodeURI(operation.path.replace(/\{?[?#].*/, ''))
    .replaceAll(/%25(?=[\dA-F]{2})/gi, '%')
    .replaceAll(/%7B(.*?)%7D/g, (_, name: string) => encodeURIComponent(values.get(decodeURI(name)) ?? '1'));
  const query = String(new URLSearchParams(found.query));
  const cookies = found.cookie!.map(([name, text]) => `${name}=${encodeURIComponent(text)}`).join('; ');
  if (cookies !== '') found.header!.push(['cookie', cookies]);
  const target = basePathOf(judge, operation) + path + (query && `?${query}`);
  return { method: operation.method, target, headers: found.header!, ...(body !== undefined && { body }) };
}

/** Replaces one scalar, or removes one property, somewhere in the value. */
function mutate(value: unknown, random: Random): unknown {
  if (typeof value !== 'object' || value === null) return WRONG;
  const entries = Object.entries(value);
  if (entries.length === 0) return value;
  const [key, inner] = random.pick(entries);
  if (!isObject(value)) return (value as unknown[]).with(Number(key), mutate(inner, random));
  if (random.between(0, 2) > 0) return { ...value, [key]: mutate(inner, random) };
  return Object.fromEntries(entries.filter(([name]) => name !== key));
}

function admits(judge: Judge, operation: Operation, sent: Input[]): boolean {
  const { parameters, bodies } = inputsOf(judge, operation);
  const body = sent.find(({ definition }) => definition.in === 'body');
  const described = bodies.find(({ name }) => name === body?.name);
  if (body ? !described || !judge.accepts(described.schema, body.value) : bodies[0]?.required) return false;
  return parameters.every(({ name, schema, required }) => {
    const given = sent.find((each) => each.name === name);
    return given
      ? [given.value, String(given.value)].some((value) => judge.accepts(schema, value))
      : !required;
  });
}

/**
 * A least and a fullest valid request, and from each an invalid one. Any may be impossible to build.
 * `twins` are the other operations of the same method and path, which an invalid request must not match.
 */
export function requestsFor(
  judge: Judge,
  operation: Operation,
  twins: Operation[],
  random: Random,
): Request[] {
  const { parameters, bodies } = inputsOf(judge, operation);
  const requests = [false, true].flatMap((full): Request[] => {
    const filled = (input: Input): Input | undefined => {
      // The author's examples come first, and do not always fit their own schemas.
      const options = [{ skipNonRequired: !full }, { skipNonRequired: true }].flatMap((each) => [
        each,
        { ...each, enablePatterns: true },
      ]);
      return options
        .values()
        .map((each) => ({
          ...input,
          value:
            input.schema === undefined
              ? 'text'
              : sample(
                  input.schema as object,
                  { ...each, skipReadOnly: true, quiet: true, maxSampleDepth: 6 },
                  judge.document,
                ),
        }))
        .find(
          (each) =>
            each.value !== undefined &&
            write(judge, operation, [each]) &&
            judge.accepts(input.schema, each.value),
        );
    };
    const wanted = (input: Input): boolean => full || input.required;
    const body = random.shuffle(bodies.filter(wanted)).values().map(filled).find(Boolean);
    const inputs = parameters.filter(wanted).flatMap((input) => filled(input) ?? []);
    const lacking = parameters.some(
      ({ name, required }) => required && !inputs.some((each) => each.name === name),
    );
    if (lacking || (bodies[0]?.required && body === undefined)) return [];
    if (body) inputs.push(body);

    const valid = { valid: true, ...write(judge, operation, inputs)! };
    for (let tries = 0; tries < MUTATION_TRIES && inputs.length > 0; tries++) {
      const input = random.pick(inputs);
      const others = inputs.filter((each) => each !== input);
      const removes = input.required && input.definition.in !== 'path' && random.between(0, 3) === 0;
      const value = mutate(input.value, random);
      if (!removes && judge.accepts(input.schema, value)) continue;
      const changed = removes ? others : [...others, { ...input, value }];
      const written = !twins.some((twin) => admits(judge, twin, changed)) && write(judge, operation, changed);
      if (written)
        return [valid, { valid: false, ...written, change: `${removes ? 'no' : 'a wrong'} ${input.name}` }];
    }
    return [valid];
  });
  return [...new Map(requests.map((request) => [JSON.stringify(request), request])).values()];
}
