import {
  type ContentConfig,
  type OperationConfig,
  type ParameterConfig,
  type ParameterStyle,
  type Serialization,
  splitTemplate,
} from '../../../common/config/validation.ts';
import { Place } from './place.ts';
import type { Resolver } from './resolver.ts';
import type { SchemaTable } from './schema-table.ts';

const MAX_PARTS = 100_000;
const MEDIA_RANGE = /^[^\s/]+\/[^\s/]+$/;
export const FORM = 'application/x-www-form-urlencoded';

/** The first of each list is the default. */
const STYLES: Record<ParameterConfig['in'], ParameterStyle[]> = {
  path: ['simple', 'label', 'matrix'],
  query: ['form', 'spaceDelimited', 'pipeDelimited', 'deepObject'],
  header: ['simple'],
  cookie: ['form'],
};

// OpenAPI says to ignore the first three, and the transport has checked the others.
const IGNORED_HEADERS = new Set(['accept', 'content-type', 'authorization', 'host', 'content-length']);

/** Reads the parameters and the body of an operation of OpenAPI 3. */
export class OperationReader {
  protected readonly resolver: Resolver;
  protected readonly table: SchemaTable;
  #parts = 0;

  constructor(resolver: Resolver, table: SchemaTable) {
    this.resolver = resolver;
    this.table = table;
  }

  /** `query` is what follows a `?` in the path as written, such as `method=search&text={text}`. */
  read(
    path: string,
    query: string,
    item: Place,
    operation: Place,
  ): Pick<OperationConfig, 'parameters' | 'body'> {
    const inPath = splitTemplate(path).filter((_, index) => index % 2 === 1);
    const declared = new Map<string, Place>();
    const stated = [...new URLSearchParams(query)].filter(([, value]) => value !== '');
    const lists = [item, operation].map((owner) => this.resolver.member(owner, 'parameters'));
    for (const entry of lists.flatMap((list) => (list ? this.resolver.items(list) : []))) {
      let place = this.count(this.resolver.follow(entry));
      const field = stated.find(([, value]) => value === `{${place.get('name')?.value}}`)?.[0];
      if (field !== undefined && place.get('in')?.value === 'path' && !inPath.includes(nameOf(place))) {
        place = place.withValue({ ...(place.value as object), in: 'query', name: field });
      }
      const [location, name] = [place.need('in').string(), nameOf(place)];
      if (location === 'path' && !inPath.includes(name)) {
        throw entry.fault('the path has no parameter of this name; correct one of them');
      }
      if (location !== 'header' || !IGNORED_HEADERS.has(name)) declared.set(`${location} ${name}`, place);
    }
    const places = [...declared.values()];
    const parameters = places.flatMap((place) => this.parameter(place) ?? []);
    for (const [name, value] of stated) {
      if (declared.has(`query ${name}`) || /[{}]/.test(name + value)) continue;
      const schema = this.table.add(this.count(item.withValue({ type: 'string', const: value })));
      parameters.push({ name, in: 'query', required: true, style: 'form', explode: true, schema });
    }
    const body = this.body(operation, places);
    return { parameters, ...(body && { body }) };
  }

  /** `undefined` for one that is no parameter to a proxy. */
  protected parameter(place: Place): ParameterConfig | undefined {
    const location = place.need('in').oneOf(['path', 'query', 'querystring', 'header', 'cookie']);
    if (location === 'querystring') return this.#queryString(place);
    const [content] = this.#entries(place.get('content'));
    const schema = (content?.[1] ?? place).get('schema');
    const isJson = content !== undefined && /[/+]json$/.test(essenceOf(content[0]));
    return {
      ...basicsOf(place, location),
      ...(isJson ? { style: 'json', explode: false } : serialization(place, location)),
      ...(place.get('style')?.value === 'cookie' && { verbatim: true }),
      ...(schema && { schema: this.table.add(schema) }),
    };
  }

  protected body(operation: Place, _parameters: Place[]): OperationConfig['body'] {
    const declared = this.resolver.member(operation, 'requestBody');
    if (declared === undefined) return undefined;
    const place = this.resolver.follow(declared);
    return {
      required: place.get('required')?.boolean() ?? false,
      content: mediaRanges(this.#entries(place.need('content'))).map(([range, media]) =>
        this.#content(range, media),
      ),
    };
  }

  /** References let a small document stand for a very large config. */
  protected count(place: Place): Place {
    if (++this.#parts <= MAX_PARTS) return place;
    throw place.excess(`use at most ${MAX_PARTS} parameters and media types in all`);
  }

  /** A whole query that is a form is an object whose properties are the query's fields. */
  #queryString(place: Place): ParameterConfig | undefined {
    const [type = '', media] = this.#entries(place.need('content'))[0] ?? [];
    const schema = media?.get('schema');
    if (schema === undefined) return undefined;
    if (essenceOf(type) !== FORM || media!.get('encoding')) {
      throw media!.fault(`a querystring is checked only as ${FORM} with no encoding; use query parameters`);
    }
    return { ...basicsOf(place, 'query'), style: 'form', explode: true, schema: this.table.add(schema) };
  }

  #content(range: string, media: Place): ContentConfig {
    const schema = schemaOf(this.count(media));
    const encoding = this.#entries(media.get('encoding')).map(([name, field]): [string, Serialization] => [
      name,
      serialization(this.count(field), 'query'),
    ]);
    return {
      range,
      ...(schema && { schema: this.table.add(schema) }),
      ...(encoding.length > 0 && { encoding }),
    };
  }

  /** OpenAPI allows no `$ref` for these maps or their values, but descriptions have it all the same. */
  #entries(map: Place | undefined): [string, Place][] {
    const entries = map ? this.resolver.follow(map).entries() : [];
    return entries.map(([name, value]) => [name, this.resolver.follow(value)]);
  }
}

function nameOf(parameter: Place): string {
  const name = parameter.need('name').string();
  return parameter.get('in')?.value === 'header' ? name.toLowerCase() : name;
}

export function basicsOf(
  place: Place,
  location: ParameterConfig['in'],
): Pick<ParameterConfig, 'name' | 'in' | 'required' | 'allowEmptyValue'> {
  return {
    name: nameOf(place),
    in: location,
    required: place.get('required')?.boolean() ?? false,
    ...(place.get('allowEmptyValue')?.boolean() && { allowEmptyValue: true }),
  };
}

/** A name that is no media type matches no request, so it is a fault only where it leaves none. */
export function mediaRanges(named: [type: string, Place][]): [range: string, Place][] {
  const ranges = named
    .map(([type, place]): [string, Place] => [essenceOf(type), place])
    .filter(([range]) => MEDIA_RANGE.test(range));
  if (ranges.length === 0 && named[0]) throw named[0][1].fault('name a media type, such as application/json');
  return ranges;
}

/** A sequence, such as JSON Lines, counts as an array of its items. */
function schemaOf(media: Place): Place | undefined {
  const [whole, item] = [media.get('schema'), media.get('itemSchema')];
  if (item === undefined) return whole;
  const sequence = { type: 'array', items: item.value, ...(whole && { allOf: [whole.value] }) };
  return new Place(sequence, media, 'itemSchema');
}

function essenceOf(mediaType: string): string {
  return mediaType.split(';')[0]!.trim().toLowerCase();
}

function serialization(place: Place, location: ParameterConfig['in']): Serialization {
  const stated = place.get('style');
  const isCookie = location === 'cookie' && stated?.value === 'cookie';
  const style = stated === undefined || isCookie ? STYLES[location][0]! : stated.oneOf(STYLES[location]);
  return { style, explode: place.get('explode')?.boolean() ?? style === 'form' };
}
