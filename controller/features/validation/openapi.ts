import {
  type ContentConfig,
  type OpenApiConfig,
  type OperationConfig,
  type ParameterConfig,
  type ParameterStyle,
  type Serialization,
  splitTemplate,
} from '../../../common/config/validation.ts';
import { OPENAPI_3_0, OPENAPI_3_1 } from './dialect.ts';
import type { Place } from './place.ts';
import { Resolver } from './resolver.ts';
import { SchemaTable } from './schema-table.ts';
import { basePathsOf } from './servers.ts';

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];
const MAX_OPERATIONS = 10_000;
const MAX_PARTS = 100_000;

/** The first of each list is the default. */
const STYLES: Record<ParameterConfig['in'], ParameterStyle[]> = {
  path: ['simple', 'label', 'matrix'],
  query: ['form', 'spaceDelimited', 'pipeDelimited', 'deepObject'],
  header: ['simple'],
  cookie: ['form'],
};

// OpenAPI says to ignore the first three, and the transport has checked the others.
const IGNORED_HEADERS = ['accept', 'content-type', 'authorization', 'host', 'content-length'];

export function compileOpenApi(document: Place): OpenApiConfig {
  const version = document.object().get('openapi');
  const minor = /^3\.([01])(\.\d+)?$/.exec(String(version?.value))?.[1];
  if (minor === undefined) throw (version ?? document).fault('set openapi to a version 3.0.x or 3.1.x');
  const dialect = minor === '0' ? OPENAPI_3_0 : OPENAPI_3_1;
  const named = minor === '0' ? [] : (document.get('components')?.get('schemas')?.entries() ?? []);
  const resolver = new Resolver(
    document,
    named.map(([, schema]) => schema),
    dialect,
  );
  const table = new SchemaTable(resolver, dialect);
  const reader = new OperationReader(resolver, table);
  const serversOf = (owner: Place): string[] | undefined =>
    basePathsOf(resolver.member(owner, 'servers'), resolver);
  const basePaths = serversOf(document) ?? [''];
  const operations: OperationConfig[] = [];
  const shapes = new Set<string>();
  for (const [path, item] of pathsOf(document, resolver).entries()) {
    if (path.startsWith('x-')) continue;
    const literals = splitTemplate(path).filter((_, index) => index % 2 === 0);
    if (!path.startsWith('/') || /[{}]/.test(literals.join(''))) {
      throw item.fault('write a path that starts with a slash, with each parameter as {name}');
    }
    for (const method of METHODS) {
      const place = resolver.member(item, method);
      if (place === undefined) continue;
      const operation = {
        method: method.toUpperCase(),
        basePaths: serversOf(place) ?? serversOf(item) ?? basePaths,
        path,
        ...reader.read(path, item, place),
        ...(upgrades(resolver.member(place, 'responses'), resolver) && { upgrades: true as const }),
      };
      const shape = `${method} ${operation.basePaths} ${literals.join('{}')}`;
      if (shapes.has(shape)) throw place.fault('another path differs only in parameter names; merge the two');
      shapes.add(shape);
      if (operations.push(operation) > MAX_OPERATIONS) {
        throw place.fault(`describe at most ${MAX_OPERATIONS} operations`);
      }
    }
  }
  return { operations, schemas: table.finish() };
}

export function pathsOf(document: Place, resolver: Resolver): Place {
  const paths = document.need('paths');
  const target = resolver.follow(paths);
  if (paths !== target && paths.entries().length > 1)
    throw paths.fault('write either $ref or paths here, not both');
  return target;
}

/** Replies are not checked, so those in another document are no fault. They only allow no upgrade. */
function upgrades(responses: Place | undefined, resolver: Resolver): boolean {
  const isLocal = String(responses?.get('$ref')?.value).startsWith('#');
  return (isLocal ? resolver.member(responses!, '101') : responses?.get('101')) !== undefined;
}

class OperationReader {
  readonly #resolver: Resolver;
  readonly #table: SchemaTable;
  #parts = 0;

  constructor(resolver: Resolver, table: SchemaTable) {
    this.#resolver = resolver;
    this.#table = table;
  }

  read(path: string, item: Place, operation: Place): Pick<OperationConfig, 'parameters' | 'body'> {
    const parameters = new Map<string, ParameterConfig>();
    const inPath = splitTemplate(path).filter((_, index) => index % 2 === 1);
    const lists = [item, operation].map((owner) => this.#resolver.member(owner, 'parameters'));
    for (const entry of lists.flatMap((list) => list?.list() ?? [])) {
      const parameter = this.#parameter(this.#resolver.follow(entry));
      if (parameter.in === 'path' && !inPath.includes(parameter.name)) {
        throw entry.fault('the path has no parameter of this name; correct one of them');
      }
      if (parameter.in === 'header' && IGNORED_HEADERS.includes(parameter.name)) continue;
      parameters.set(`${parameter.in} ${parameter.name}`, parameter);
    }
    const body = this.#resolver.member(operation, 'requestBody');
    return {
      parameters: [...parameters.values()],
      ...(body && { body: this.#body(this.#resolver.follow(body)) }),
    };
  }

  #parameter(place: Place): ParameterConfig {
    this.#count(place);
    const location = place.need('in').oneOf(['path', 'query', 'header', 'cookie']);
    const name = place.need('name').string();
    const [content] = this.#entries(place.get('content'));
    const schema = (content?.[1] ?? place).get('schema');
    const isJson = content !== undefined && /[/+]json$/.test(essenceOf(content[0]));
    return {
      name: location === 'header' ? name.toLowerCase() : name,
      in: location,
      required: place.get('required')?.boolean() ?? false,
      ...(isJson ? { style: 'json', explode: false } : serialization(place, STYLES[location])),
      ...(place.get('allowEmptyValue')?.boolean() && { allowEmptyValue: true }),
      ...(schema && { schema: this.#table.add(schema) }),
    };
  }

  #body(place: Place): NonNullable<OperationConfig['body']> {
    const content = this.#entries(place.need('content'));
    return {
      required: place.get('required')?.boolean() ?? false,
      content: content.map(([type, media]) => this.#content(type, media)),
    };
  }

  #content(type: string, media: Place): ContentConfig {
    this.#count(media);
    const range = essenceOf(type);
    if (!/^[^\s/]+\/[^\s/]+$/.test(range)) throw media.fault('name a media type, such as application/json');
    const schema = media.get('schema');
    const encoding = this.#entries(media.get('encoding')).map(([name, field]): [string, Serialization] => [
      name,
      serialization(this.#count(field), STYLES.query),
    ]);
    return {
      range,
      ...(schema && { schema: this.#table.add(schema) }),
      ...(encoding.length > 0 && { encoding }),
    };
  }

  /** OpenAPI allows no `$ref` for these maps or their values, but descriptions have it all the same. */
  #entries(map: Place | undefined): [string, Place][] {
    const entries = map ? this.#resolver.follow(map).entries() : [];
    return entries.map(([name, value]) => [name, this.#resolver.follow(value)]);
  }

  /** References let a small document stand for a very large config. */
  #count(place: Place): Place {
    if (++this.#parts <= MAX_PARTS) return place;
    throw place.fault(`use at most ${MAX_PARTS} parameters and media types in all`);
  }
}

function essenceOf(mediaType: string): string {
  return mediaType.split(';')[0]!.trim().toLowerCase();
}

function serialization(place: Place, styles: ParameterStyle[]): Serialization {
  const style = place.get('style')?.oneOf(styles) ?? styles[0]!;
  return { style, explode: place.get('explode')?.boolean() ?? style === 'form' };
}
