import type { ContentConfig, SchemaId } from '../../../../common/config/validation.ts';
import type { JsonValue } from '../../../http/bodies/json.ts';
import type { MediaType } from '../../../http/bodies/media-type.ts';
import type { StreamCheck } from '../../../http/request-body.ts';
import { type Body, type BodyCheck, isJson, type Keeper, requireUtf8 } from '../check.ts';
import { type Faults, unsupportedType } from '../faults.ts';
import { type Fields, parseFields, refuseMethodField } from '../fields.ts';
import { Evaluation } from '../json-schema/evaluation.ts';
import type { Schemas } from '../json-schema/schemas.ts';
import { Form, type Part } from './form.ts';
import { coerce } from './lenient.ts';
import type { Shape, Shapes } from './shape.ts';
import { validateDecoded } from './styles.ts';
import { parseMultipart, Upload } from './upload.ts';
import { parseXml, xmlValue } from './xml.ts';
import { parseYaml } from './yaml.ts';

const BODY = ['body'];
const MULTIPART = 'multipart/form-data';
const XML = /^(?:application|text)\/xml$|\+xml$/;
const YAML = /^(?:application|text)\/(?:x-)?ya?ml$|\+yaml$/;

/** One media type of a request body, with its schema. */
export class Content {
  readonly #schemas: Schemas;
  readonly #schema: SchemaId;
  readonly #shape: Shape;
  readonly #form: Form;

  constructor(schema: SchemaId, encoding: ContentConfig['encoding'], schemas: Schemas, shapes: Shapes) {
    this.#schemas = schemas;
    this.#schema = schema;
    this.#shape = shapes.of([schema]);
    this.#form = new Form(this.#shape, encoding);
  }

  /** `undefined` for a body that streams unread. A family in `unchecked` covers only what cannot be parsed. */
  checkFor(type: MediaType, faults: Faults, unchecked: readonly string[] = []): BodyCheck | undefined {
    if (unchecked.includes(type.essence)) return undefined;
    const read = this.#readerOf(type);
    if (read === undefined) {
      if (!this.#shape.isStructured || unchecked.includes(type.essence.replace(/\/.*/, '/*')))
        return undefined;
      throw unsupportedType('is a type that the gateway cannot check, and is not in uncheckedContentTypes');
    }
    requireUtf8(type);
    const check: BodyCheck = (body) => read(new Evaluation(this.#schemas, faults, body.bytes.length), body);
    if (type.essence === MULTIPART) check.streaming = (keeper) => this.#streamingCheck(type, faults, keeper);
    return check;
  }

  #readerOf(type: MediaType): ((run: Evaluation, body: Body) => void) | undefined {
    const { essence } = type;
    const schema = this.#schema;
    const shape = this.#shape;
    if (isJson(essence)) return (run, body) => this.#checkValue(run, body.json());
    if (essence === MULTIPART) return (run, body) => this.#checkParts(run, parseMultipart(body.bytes, type));
    if (essence === 'application/x-www-form-urlencoded') {
      return (run, body) => {
        const fields = parseFields(body.text(), 'body');
        validateDecoded(run, schema, BODY, (decoder) => this.#form.fromFields(decoder, fields));
      };
    }
    if (!shape.isStructured) {
      if (!essence.startsWith('text/')) return undefined;
      return (run, body) =>
        validateDecoded(run, schema, BODY, (decoder) => decoder.scalar(shape, body.text()));
    }
    if (YAML.test(essence)) return (run, body) => this.#checkValue(run, parseYaml(body));
    if (!XML.test(essence)) return undefined;
    return (run, body) => {
      const root = parseXml(body);
      validateDecoded(run, schema, BODY, (decoder) => xmlValue(decoder, shape, root, BODY));
    };
  }

  #checkValue(run: Evaluation, value: JsonValue): void {
    if (value instanceof Map && value.has('_method')) refuseMethodField(['_method'], 'body');
    if (!this.#shape.lenient) run.validate(this.#schema, value, BODY);
    else if (!run.validate(this.#schema, value, BODY, true))
      run.validate(this.#schema, coerce(this.#shape, value), BODY);
  }

  #checkParts(run: Evaluation, parts: Fields<Part>): void {
    validateDecoded(run, this.#schema, BODY, (decoder) => this.#form.fromParts(decoder, parts));
  }

  #streamingCheck(type: MediaType, faults: Faults, keeper: Keeper): StreamCheck {
    const upload = new Upload(this.#form, type, keeper);
    return {
      write: (chunk) => upload.write(chunk),
      end: () => {
        const run = new Evaluation(this.#schemas, faults, keeper.bytes.length);
        this.#checkParts(run, upload.end(run));
      },
    };
  }
}
