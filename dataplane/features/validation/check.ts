import { isUtf8 } from 'node:buffer';
import { JsonError, type JsonValue, readJson } from '../../http/bodies/json.ts';
import { declaresUtf8, isJsonType, type MediaType, parseMediaType } from '../../http/bodies/media-type.ts';
import type { Exchange } from '../../http/exchange.ts';
import { dashed, type Headers, joinedHeader } from '../../http/headers.ts';
import { allHeaders } from '../../http/request-headers.ts';
import type { ProblemError } from '../../http/problems.ts';
import type { StreamCheck } from '../../http/request-body.ts';
import { Faults, type FieldPath, malformed, unsupportedType } from './faults.ts';

/** Checks a request's head, and gives a BodyCheck if it needs the body too. Both throw a ProblemError or add faults. */
export type Check = (request: CheckedRequest) => BodyCheck | undefined;

export interface BodyCheck {
  (body: Body): void;
  /** The same check, for a body that is too large to hold. */
  streaming?: (keeper: Keeper) => StreamCheck;
}

/** Holds the part of a streaming body that a check must read. It throws a ProblemError once it is full. */
export interface Keeper {
  readonly bytes: Buffer;
  keep(chunk: Buffer): void;
  /** For memory that the check holds by itself. */
  reserve(bytes: number): void;
}

/** The request as it reached the policy. In shadow mode it outlives that moment. */
export class CheckedRequest {
  readonly exchange: Exchange;
  readonly headers: Headers;
  readonly faults = new Faults();

  constructor(exchange: Exchange) {
    this.exchange = exchange;
    this.headers = allHeaders(exchange);
  }

  /** Each field of this name, and of any name that a backend which reads `_` as `-` takes for it. */
  headerValues(name: string): string[] {
    const wanted = dashed(name);
    return this.headers.filter((_, i) => i % 2 === 1 && dashed(this.headers[i - 1]!) === wanted);
  }

  /** `undefined` if the request states none. */
  mediaType(): MediaType | undefined {
    const values = this.headerValues('content-type');
    if (values.length === 0) return undefined;
    const type = values.length === 1 && parseMediaType(joinedHeader(this.headers, 'content-type') ?? '');
    if (!type) throw unsupportedType('must be exactly one media type');
    return type;
  }

  /** A streamed body that states no type may still turn out to be empty. */
  refuseAnyBody(refusal: ProblemError, ifEmpty: () => void = () => {}): BodyCheck {
    const { exchange } = this;
    if (exchange.bodyLength > 0 || (exchange.hasBody && this.mediaType())) throw refusal;
    return (body) => {
      if (!body.isEmpty) throw refusal;
      ifEmpty();
    };
  }
}

/** A whole body, with its content coding undone. */
export class Body {
  readonly bytes: Buffer;
  #json: JsonValue | undefined;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  get isEmpty(): boolean {
    return this.bytes.length === 0;
  }

  json(): JsonValue {
    return (this.#json ??= parseJson(this.bytes, ['body']));
  }

  text(): string {
    if (!isUtf8(this.bytes)) throw malformed(['body'], 'is not valid UTF-8');
    return this.bytes.toString();
  }
}

export function parseJson(source: Buffer | string, path: FieldPath): JsonValue {
  try {
    return readJson(source);
  } catch (error) {
    throw error instanceof JsonError ? malformed([...path, ...error.path], error.message) : error;
  }
}

/** Also the names that JSON had before it was registered, and that of AWS. */
export function isJson(essence: string): boolean {
  return (
    isJsonType(essence) ||
    /^(?:text\/json|(?:text|application)\/x-json|application\/x-amz-json-1\.[01])$/.test(essence)
  );
}

/** In these charsets, text that is all ASCII reads as it does in UTF-8. */
export function extendsAscii(charset = ''): boolean {
  return /^(?:us-ascii|iso-8859-1|windows-1252)$/i.test(charset);
}

/** A backend that honoured another charset would read other text than was checked. */
export function requireUtf8(type: MediaType): void {
  if (!declaresUtf8(type)) throw unsupportedType('must have the charset utf-8, or none');
}

/** The ranges that cover a media type, the most specific first. */
export function rangesOf({ essence }: MediaType): string[] {
  return [essence, `${essence.slice(0, essence.indexOf('/'))}/*`, '*/*'];
}
