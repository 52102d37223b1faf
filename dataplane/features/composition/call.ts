import type { CallConfig, TemplatePart } from '../../../common/config/composition.ts';
import { normalisePath } from '../../../common/net/path.ts';
import { BUFFERS_FULL, Reservation } from '../../memory/budget.ts';
import { checkJson, JsonError } from '../../http/bodies/json.ts';
import type { Exchange } from '../../http/exchange.ts';
import { dashed, firstHeader, type Headers, removeHeadersWhere, setHeader } from '../../http/headers.ts';
import type { Handler } from '../../http/feature.ts';
import { fetchWhole, type SubrequestOptions } from '../../http/subrequest.ts';
import { isMethodOverride } from '../../http/methods.ts';
import { celToJson, Document } from './json.ts';
import { compileFormula, type Scope } from './scope.ts';

/** `status` and `code` are the client's answer when the call is required. `message` quotes no reply. */
export interface Failure {
  status: number;
  code: string;
  message: string;
}

export type Outcome = { status: number; headers: Headers } & (
  { body: Document; failure?: undefined } | { failure: Failure }
);

export function failed(failure: Failure, status = 0): Outcome {
  return { status, headers: [], failure };
}

export function badCall(message: string): Failure {
  return { status: 502, code: 'call_failed', message };
}

const NO_ROOM: Failure = {
  status: BUFFERS_FULL.status,
  code: BUFFERS_FULL.code,
  message: 'the gateway is holding too many bodies at once',
};

function readDocument(body: Buffer, headers: Headers): Document | undefined {
  if (body.length === 0) return new Document('null');
  if ((firstHeader(headers, 'content-encoding') ?? 'identity') !== 'identity') return undefined;
  try {
    // The text is spliced into the reply, so it must be exactly one value.
    checkJson(body);
    return new Document(body.toString().trim());
  } catch (error) {
    if (error instanceof JsonError) return undefined;
    throw error;
  }
}

export async function makeCall(
  parent: Exchange,
  request: SubrequestOptions & { body: Buffer },
  maxBytes: number,
  send: Handler,
): Promise<Outcome> {
  if (request.body.length > 0 && !new Reservation(parent).grow(request.body.length)) return failed(NO_ROOM);
  const reply = await fetchWhole(parent, request, maxBytes, send);
  const fault = 'broken' in reply ? reply.broken : reply.failure;
  if (fault === 'deadline_exceeded' || fault === 'backend_timeout') {
    return failed({ status: 504, code: 'call_timeout', message: 'it took longer than its timeout allows' });
  }
  if (fault === BUFFERS_FULL.code) return failed(NO_ROOM);
  if (fault === 'reply_too_large') return failed(badCall(`its reply is larger than ${maxBytes} bytes`));
  // A circuit breaker's fallback reply is the gateway's own, and is meant to be used.
  if ('broken' in reply || (fault !== undefined && reply.status >= 300)) {
    return failed(badCall(`it got no whole reply (${fault})`));
  }
  const { status, headers } = reply;
  if (status >= 300) return failed(badCall(`it answered ${status}`), status);
  const body = readDocument(reply.body, headers);
  return body ? { status, headers, body } : failed(badCall('its reply is not JSON'), status);
}

const MAX_TARGET_LENGTH = 8192;

/** These describe the client's own body, or the reply that it wants, and neither is a call's. */
const CLIENT_ONLY = /^(accept|accept-encoding|range|if-.*|content-.*|(repr-)?digest|sec-websocket-.*)$/;
/** Many backends decode a path, or drop a `;` parameter, before they split and resolve it. */
const LEAVES_SEGMENT = /^\.{0,2}(;|$)|[/\\\p{Cc}]/u;
const HEADER_VALUE = /^[\t -~]*$/;

/** Its message says which part, and never quotes the value. */
export class UnusableInput extends Error {}

type Text = (scope: Scope) => string;

function compileText(source: string, part: string): Text {
  const formula = compileFormula(source);
  return (scope) => {
    const value = formula(scope)?.valueOf();
    if (value === undefined || typeof value === 'object') {
      throw new UnusableInput(`a value for its ${part} is missing, or is not a string, a number or a bool`);
    }
    return String(value).toWellFormed();
  };
}

function compileTemplate(parts: readonly TemplatePart[], part: 'path' | 'query'): Text {
  const pieces = parts.map((each): Text => {
    if (typeof each === 'string') return () => each;
    const text = compileText(each.expression, part);
    return (scope) => {
      const value = text(scope);
      if (part === 'path' && LEAVES_SEGMENT.test(value)) {
        throw new UnusableInput(
          'a value for its path is empty, "." or "..", or has a slash or a control character',
        );
      }
      return encodeURIComponent(value);
    };
  });
  return (scope) => pieces.map((piece) => piece(scope)).join('');
}

/** Builds one call's request, or throws UnusableInput. */
export type CallRequest = (scope: Scope, clientHeaders: Headers) => SubrequestOptions & { body: Buffer };

export function compileCallRequest(call: CallConfig, maxBodyBytes: number): CallRequest {
  const pathOf = compileTemplate(call.path, 'path');
  const searchOf = compileTemplate(call.search, 'query');
  const own = call.headers.map(({ name, expression }) => ({
    name,
    text: compileText(expression, 'headers'),
  }));
  const replaced = new Set(own.map(({ name }) => dashed(name)));
  const formula = call.body === undefined ? undefined : compileFormula(call.body);

  function bodyOf(scope: Scope): Buffer {
    if (formula === undefined) return Buffer.alloc(0);
    const value = formula(scope);
    if (value === undefined) throw new UnusableInput('a value for its body is missing');
    try {
      return celToJson(value, maxBodyBytes);
    } catch {
      throw new UnusableInput(`its body is not JSON of at most ${maxBodyBytes} bytes`);
    }
  }

  return (scope, clientHeaders) => {
    const [path, search] = [pathOf(scope), searchOf(scope)];
    if (normalisePath(path) !== path)
      throw new UnusableInput('its values would change the shape of its path');
    if (path.length + search.length > MAX_TARGET_LENGTH) {
      throw new UnusableInput(`its path and query would be longer than ${MAX_TARGET_LENGTH} characters`);
    }
    const headers = clientHeaders.slice();
    removeHeadersWhere(headers, (name) => CLIENT_ONLY.test(dashed(name)) || replaced.has(dashed(name)));
    removeHeadersWhere(headers, isMethodOverride);
    headers.push('accept', 'application/json', 'accept-encoding', 'identity');
    if (formula !== undefined) headers.push('content-type', 'application/json');
    for (const { name, text } of own) {
      const value = text(scope);
      if (!HEADER_VALUE.test(value))
        throw new UnusableInput('a value for its headers is not printable ASCII');
      setHeader(headers, name, value.trim());
    }
    return { method: call.method, path, search, headers, body: bodyOf(scope), http2: false };
  };
}
