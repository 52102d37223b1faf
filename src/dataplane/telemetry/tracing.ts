import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import type { Attributes, Span, TextMapGetter, TextMapSetter, Tracer } from '@opentelemetry/api';
import { core } from '@opentelemetry/sdk-node';
import type { TracingSettings } from '../../protocol/settings.ts';
import type { Exchange } from '../exchange.ts';
import { firstHeader, joinedHeader, removeHeader, setHeader, type Headers } from '../headers.ts';
import { startSdk, type TracingContext } from './tracing-sdk.ts';

export interface Tracing {
  /** Starts the request's server span. */
  begin(exchange: Exchange): void;
  /** Starts the client span of the call to the backend. */
  forwarding(exchange: Exchange): void;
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

const propagator = new core.W3CTraceContextPropagator();
const getter: TextMapGetter<Headers> = { keys: () => [], get: joinedHeader };
const setter: TextMapSetter<Headers> = { set: setHeader };

export async function startTracing(settings: TracingSettings, context: TracingContext): Promise<Tracing> {
  const { tracer, close } = startSdk(settings, context);
  const sampled = new WeakMap<Exchange, Span>();
  return {
    begin(exchange) {
      const parent = propagator.extract(ROOT_CONTEXT, exchange.headers, getter);
      const span = tracer.startSpan(spanName(exchange), { kind: SpanKind.SERVER }, parent);
      // A tracestate goes on only beside the valid traceparent that it came with.
      removeHeader(exchange.headers, 'tracestate');
      propagate(span, exchange);
      if (!span.isRecording()) return;
      span.setAttributes(requestAttributes(exchange));
      sampled.set(exchange, span);
      exchange.onFinish(() => endServerSpan(span, exchange));
    },
    forwarding(exchange) {
      const parent = sampled.get(exchange);
      if (parent !== undefined) startClientSpan(tracer, parent, exchange);
    },
    close,
  };
}

function propagate(span: Span, exchange: Exchange): void {
  propagator.inject(trace.setSpan(ROOT_CONTEXT, span), exchange.headers, setter);
}

const spanName = ({ method }: Exchange): string => (KNOWN_METHODS.has(method) ? method : 'HTTP');
const methodOf = ({ method }: Exchange): string => (KNOWN_METHODS.has(method) ? method : '_OTHER');

/** No query, identity or header but the request ID: any of them can hold a credential. */
function requestAttributes(exchange: Exchange): Attributes {
  // These are slices of the request's head, all of which a queued span would otherwise keep in memory.
  return structuredClone({
    'http.request.method': methodOf(exchange),
    'url.scheme': exchange.scheme,
    'url.path': exchange.path,
    'server.address': exchange.host,
    'server.port': exchange.connection.port,
    'client.address': exchange.clientAddress,
    'network.protocol.version': exchange.version,
    'sluice.request_id': exchange.requestId,
  });
}

function endServerSpan(span: Span, exchange: Exchange): void {
  const { status, failure, rule } = exchange;
  if (rule !== undefined) span.updateName(`${spanName(exchange)} ${rule.route}`);
  span.setAttributes({
    'http.response.status_code': status || undefined,
    'sluice.route': rule?.route,
    'sluice.rule': rule?.rule,
    'sluice.failure': failure,
  });
  if (status >= 500) markFailed(span, failure ?? String(status));
  span.end();
}

function startClientSpan(tracer: Tracer, parent: Span, exchange: Exchange): void {
  const span = tracer.startSpan(
    spanName(exchange),
    { kind: SpanKind.CLIENT },
    trace.setSpan(ROOT_CONTEXT, parent),
  );
  // A route's filter that removed or replaced the header has the last word.
  const header = firstHeader(exchange.headers, 'traceparent');
  const parentId = parent.spanContext().spanId;
  if (header?.includes(parentId)) {
    setHeader(exchange.headers, 'traceparent', header.replace(parentId, span.spanContext().spanId));
  }
  exchange.onFinish(() => {
    const { status, failure, endpoint, backend, attempts } = exchange;
    const colon = endpoint?.lastIndexOf(':');
    span.setAttributes({
      'http.request.method': methodOf(exchange),
      // After a failure the status is the gateway's own.
      'http.response.status_code': failure === undefined ? status : undefined,
      'http.request.resend_count': attempts > 1 ? attempts - 1 : undefined,
      'server.address': endpoint?.slice(0, colon).replace(/^\[|\]$/g, ''),
      'server.port': endpoint && Number(endpoint.slice(colon! + 1)),
      'sluice.backend': backend,
    });
    if (failure !== undefined || status >= 400) markFailed(span, failure ?? String(status));
    span.end();
  });
}

function markFailed(span: Span, type: string): void {
  span.setAttribute('error.type', type).setStatus({ code: SpanStatusCode.ERROR });
}
