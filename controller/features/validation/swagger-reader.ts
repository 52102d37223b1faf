import type { OperationConfig, ParameterConfig, Serialization } from '../../../common/config/validation.ts';
import { basicsOf, FORM, mediaRanges, OperationReader } from './operation-reader.ts';
import { Place } from './place.ts';

const FORMS = [FORM, 'multipart/form-data'];

const COLLECTION_FORMATS = {
  csv: { style: 'form', explode: false },
  ssv: { style: 'spaceDelimited', explode: false },
  pipes: { style: 'pipeDelimited', explode: false },
  multi: { style: 'form', explode: true },
} satisfies Record<string, Serialization>;

/** In Swagger 2.0 a parameter is its own schema, and a body and a form's fields are parameters. */
export class SwaggerReader extends OperationReader {
  protected override parameter(place: Place): ParameterConfig | undefined {
    const location = place.need('in').oneOf(['path', 'query', 'header', 'body', 'formData']);
    if (location === 'body' || location === 'formData') return undefined;
    const { style, explode } = serialization(place);
    return {
      ...basicsOf(place, location),
      ...(location !== 'query' && style === 'form'
        ? { style: 'simple', explode: false }
        : { style, explode }),
      schema: this.table.add(schemaOf(place)),
    };
  }

  protected override body(operation: Place, parameters: Place[]): OperationConfig['body'] {
    const inside = (location: string): Place[] =>
      parameters.filter((each) => each.need('in').value === location);
    // An operation's own comes after its path's.
    const whole = inside('body').at(-1);
    const fields = inside('formData');
    if (whole === undefined && fields.length === 0) return undefined;
    if (whole && fields[0]) throw fields[0].fault('an operation takes a body or formData; remove one');

    const consumes = [operation, this.resolver.document]
      .map((owner) => this.resolver.member(owner, 'consumes'))
      .find(Boolean);
    const listed = mediaRanges(consumes?.list().map((type) => [this.count(type).string(), type]) ?? []);
    const ranges = listed.map(([range]) => range);
    if (whole) {
      const schema = this.table.add(whole.need('schema'));
      const content = (ranges.length > 0 ? ranges : ['application/json']).map((range) => ({ range, schema }));
      return { required: isRequired(whole), content };
    }

    const named = fields.map((field) => [field.need('name').string(), field] as const);
    const required = named.filter(([, field]) => isRequired(field)).map(([name]) => name);
    const properties = Object.fromEntries(named.map(([name, field]) => [name, schemaOf(field).value]));
    const schema = this.table.add(new Place({ type: 'object', required, properties }, operation, 'formData'));
    const encoding = named.map(([name, field]): [string, Serialization] => [name, serialization(field)]);
    // A document's `consumes` often names JSON alone, which cannot carry a form.
    const types = ranges.some((range) => FORMS.includes(range)) ? ranges : [...ranges, ...FORMS];
    return { required: required.length > 0, content: types.map((range) => ({ range, schema, encoding })) };
  }
}

function isRequired(parameter: Place): boolean {
  return parameter.get('required')?.boolean() ?? false;
}

function serialization(parameter: Place): Serialization {
  if (parameter.get('type')?.value !== 'array') return COLLECTION_FORMATS.multi;
  const format = parameter.get('collectionFormat')?.oneOf(['csv', 'ssv', 'pipes', 'multi']);
  return COLLECTION_FORMATS[format ?? 'csv'];
}

function schemaOf(parameter: Place): Place {
  const { required: _, ...keywords } = parameter.value as Record<string, unknown>;
  const items = parameter.get('items');
  if (keywords.type === 'file') keywords.type = 'string';
  if (items?.get('type')?.value === 'file') keywords.items = { type: 'string' };
  // The format has no `schema` here, but generators write one.
  return parameter.get('schema') ?? parameter.withValue(keywords);
}
