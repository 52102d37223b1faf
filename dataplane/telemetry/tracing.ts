import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import type { Attributes, Span, TextMapGetter, TextMapSetter, Tracer } from '@opentelemetry/api';
import { core } from '@opentelemetry/sdk-node';
import type { RedactableField, TracingSettings } from '../../common/config/settings.ts';
import type { Exchange } from '../http/exchange.ts';
import { firstHeader, joinedHeader, removeHeader, setHeader, type Headers } from '../http/headers.ts';
import { slot } from '../http/slot.ts';
import { rootOf } from '../http/subrequest.ts';
import { isRedacted, REDACTED } from '../../common/ops/log.ts';
import { TRACE_ID } from '../http/request-facts.ts';
import { grpcStatusOf } from './statuses.ts';
import { startSdk, type TracingContext } from './tracing-sdk.ts';

interface Endpoint {
  address: string;
  port: number;
  label: string;
  tls: object | undefined;
}

/** `status` is zero if the backend sent no head. */
export type EndAttemptSpan = (status: number, failure: string | undefined) => void;

export interface Tracing {
  /** Starts the request's server span. */
  begin(exchange: Exchange): void;
  /** Starts the client span of one try at a backend, if the client's request is sampled. */
  attempt(exchange: Exchange, backend: string, endpoint: Endpoint): EndAttemptSpan | undefined;
  /** Sends the spans that have ended. */
  close(): Promise<void>;
}

const KNOWN_METHODS = new Set([
  'GET',
  'HEAD',
  'POST',
  'PUT',
  'DELETE',
  'CONNECT',
  'OPTIONS',
  'TRACE',
  'PATCH',
]);

/** Only of a request that is sampled. */
const SERVER_SPAN = slot<Span>();

const propagator = new core.W3CTraceContextPropagator();
const getter: TextMapGetter<Headers> = { keys: () => [], get: joinedHeader };
const setter: TextMapSetter<Headers> = { set: setHeader };

export async function startTracing(settings: TracingSettings, context: TracingContext): Promise<Tracing> {
  const { tracer, close } = startSdk(settings, context);
  return {
    begin(exchange) {
      const parent = propagator.extract(ROOT_CONTEXT, exchange.headers, getter);
      const span = tracer.startSpan(spanName(exchange), { kind: SpanKind.SERVER }, parent);
      // A tracestate goes on only beside the valid traceparent that it came with.
      removeHeader(exchange.headers, 'tracestate');
      propagate(span, exchange);
      TRACE_ID.set(exchange, span.spanContext().traceId);
      if (!span.isRecording()) return;
      span.setAttributes(requestAttributes(exchange));
      SERVER_SPAN.set(exchange, span);
      // A rewrite will change it.
      const { path } = exchange;
      exchange.onFinish(() => endServerSpan(span, exchange, path));
    },
    attempt(exchange, backend, endpoint) {
      const parent = SERVER_SPAN.get(rootOf(exchange));
      return parent && startClientSpan(tracer, parent, exchange, backend, endpoint);
    },
    close,
  };
}

function propagate(span: Span, exchange: Exchange): void {
  propagator.inject(trace.setSpan(ROOT_CONTEXT, span), exchange.headers, setter);
}

const spanName = ({ method }: Exchange): string => (KNOWN_METHODS.has(method) ? method : 'HTTP');
const methodOf = ({ method }: Exchange): string => (KNOWN_METHODS.has(method) ? method : '_OTHER');

function shown({ handler }: Exchange, field: RedactableField, value: string): string {
  return isRedacted(handler.settings, field) ? REDACTED : value;
}

/** No query, identity or header but the request ID: any of them can hold a credential. */
function requestAttributes(exchange: Exchange): Attributes {
  // These are slices of the request's head, all of which a queued span would otherwise keep in memory.
  return structuredClone({
    'http.request.method': methodOf(exchange),
    'url.scheme': exchange.scheme,
    'url.path': shown(exchange, 'path', exchange.path),
    'server.address': shown(exchange, 'host', exchange.host),
    'server.port': exchange.connection.port,
    'client.address': shown(exchange, 'client', exchange.clientAddress),
    'network.protocol.version': exchange.version,
    'sluice.request_id': exchange.requestId,
  });
}

function endServerSpan(span: Span, exchange: Exchange, path: string): void {
  const { status, failure, rule } = exchange;
  if (rule !== undefined) span.updateName(`${spanName(exchange)} ${rule.route}`);
  span.setAttributes({
    'http.response.status_code': status || undefined,
    'http.route': rule?.templateFor?.(path),
    'sluice.route': rule?.route,
    'sluice.rule': rule?.rule,
    'sluice.failure': failure,
    'sluice.grpc_status': grpcStatusOf(exchange),
  });
  if (status >= 500) markFailed(span, failure ?? String(status));
  span.end();
}

function startClientSpan(
  tracer: Tracer,
  parent: Span,
  exchange: Exchange,
  backend: string,
  { address, port, label, tls }: Endpoint,
): EndAttemptSpan {
  const origin = `${tls === undefined ? 'http' : 'https'}://${shown(exchange, 'host', exchange.authority || label)}`;
  const attributes = {
    'url.full': structuredClone(`${origin}/${shown(exchange, 'path', exchange.path.slice(1))}`),
    'http.request.method': methodOf(exchange),
    'http.request.resend_count': exchange.attempts > 1 ? exchange.attempts - 1 : undefined,
    'server.address': address,
    'server.port': port,
    'sluice.backend': backend,
  };
  const context = trace.setSpan(ROOT_CONTEXT, parent);
  const span = tracer.startSpan(spanName(exchange), { kind: SpanKind.CLIENT, attributes }, context);
  // A route's filter that removed or replaced the header has the last word.
  const header = firstHeader(exchange.headers, 'traceparent');
  const parentId = parent.spanContext().spanId;
  const ours = header?.includes(parentId) ? header : undefined;
  if (ours) setHeader(exchange.headers, 'traceparent', ours.replace(parentId, span.spanContext().spanId));
  return (status, failure) => {
    // The next attempt starts from the server span again.
    if (ours) setHeader(exchange.headers, 'traceparent', ours);
    if (status !== 0) span.setAttribute('http.response.status_code', status);
    if (failure !== undefined || status >= 400) markFailed(span, failure ?? String(status));
    span.end();
  };
}

function markFailed(span: Span, type: string): void {
  span.setAttribute('error.type', type).setStatus({ code: SpanStatusCode.ERROR });
}
