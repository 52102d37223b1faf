import type { RedactableField, Settings } from '../../common/config/settings.ts';
import { recordedConsumer } from '../http/consumer.ts';
import type { Exchange, Identity, MatchedRule } from '../http/exchange.ts';
import { firstHeader } from '../http/headers.ts';
import { isRedacted, REDACTED } from '../../common/ops/log.ts';
import { OPERATION, TRACE_ID } from '../http/request-facts.ts';
import { CARRIES_HTTP } from '../../common/net/upgrades.ts';

const NOBODY: Partial<Identity> = {};
const MAX_TEXT = 1024;
const NEEDS_ESCAPING = /[^ !#-[\]-~]/;
const TRACEPARENT = /^[\da-f]{2}-(?!0{32})[\da-f]{32}-[\da-f]{16}-[\da-f]{2}/;
const THREE_DIGITS = Array.from({ length: 1000 }, (_, n) => String(n).padStart(3, '0'));

/** What goes between the quotes of a JSON string. */
function escaped(text: string): string {
  const kept = text.length > MAX_TEXT ? text.slice(0, MAX_TEXT) : text;
  return NEEDS_ESCAPING.test(kept) ? JSON.stringify(kept).slice(1, -1) : kept;
}

function shown(settings: Settings, field: RedactableField, text: string): string {
  return isRedacted(settings, field) ? REDACTED : escaped(text);
}

/** Printing two integers is several times cheaper than printing a fraction. */
function milliseconds(ms: number): string {
  const whole = Math.floor(ms);
  return `${whole}.${THREE_DIGITS[Math.floor((ms - whole) * 1000)]}`;
}

/** The query is left out, as it often carries credentials. */
function pathOf(target: string): string {
  const queryStart = target.indexOf('?');
  return queryStart < 0 ? target : target.slice(0, queryStart);
}

/** With tracing off, the caller's trace passes through, and its ID still joins the record to it. */
function traceIdOf(exchange: Exchange): string | undefined {
  const traceId = TRACE_ID.get(exchange);
  if (traceId !== undefined) return traceId;
  const header = firstHeader(exchange.headers, 'traceparent');
  return header !== undefined && TRACEPARENT.test(header) ? header.slice(3, 35) : undefined;
}

function strippedUpgrade(protocol: string): string {
  const text = `","strippedUpgrade":"${escaped(protocol)}`;
  const allowable = !CARRIES_HTTP.test(protocol) && protocol.toLowerCase() !== 'websocket';
  return allowable ? `${text}","allowWith":"HTTPPolicy spec.forwarding.upgrades` : text;
}

/** A redirect to a login is one. A client that left while a policy was deciding is not. */
function isRefusal(status: number, failure: string | undefined): boolean {
  return failure === undefined ? status >= 300 : failure !== 'client_closed';
}

/** Builds one Gateway's access records as text: an object and a serializer would cost each request more. */
export class AccessLines {
  readonly #gateway: string;
  readonly #worker: string;
  readonly #rules = new WeakMap<MatchedRule, string>();
  #startedAt = 0;
  #start = '';

  constructor(gateway: string, worker?: number) {
    this.#worker = worker === undefined ? '' : `,"worker":${worker}`;
    this.#gateway = escaped(gateway);
  }

  /** `now` is from `performance.now()`. */
  format(exchange: Exchange, status: number, grpcStatus: string | undefined, now: number): string {
    const { settings } = exchange.handler;
    const { rule, identity, failure, startedAt } = exchange;
    const operation = OPERATION.get(exchange);
    const client = shown(settings, 'client', exchange.clientAddress || exchange.connection.address);
    const userAgent = firstHeader(exchange.headers, 'user-agent');
    const traceId = traceIdOf(exchange);

    let line =
      `${this.#lineStart()}${escaped(exchange.requestId)}","protocol":"HTTP/${exchange.version}` +
      `","client":"${client}","method":"${escaped(exchange.method)}` +
      `","host":"${shown(settings, 'host', exchange.host)}` +
      `","path":"${shown(settings, 'path', pathOf(exchange.target))}`;
    // Each of these leaves its string open for the next to close.
    if (userAgent !== undefined) line += `","userAgent":"${shown(settings, 'userAgent', userAgent)}`;
    if (traceId !== undefined) line += `","traceId":"${traceId}`;
    if (rule !== undefined) line += this.#rules.get(rule) ?? this.#describe(rule);
    if (operation !== undefined) line += `","operation":"${shown(settings, 'operation', operation)}`;
    if (identity !== undefined) {
      line += `","subject":"${shown(settings, 'subject', identity.subject)}`;
      line += `","authentication":"${escaped(identity.method)}`;
    }
    const { consumer, key } = recordedConsumer(exchange) ?? NOBODY;
    if (consumer !== undefined) line += `","consumer":"${shown(settings, 'subject', consumer)}`;
    if (key !== undefined) line += `","key":"${shown(settings, 'subject', key)}`;
    if (exchange.backend !== undefined) line += `","backend":"${escaped(exchange.backend)}`;
    if (exchange.endpoint !== undefined) line += `","endpoint":"${escaped(exchange.endpoint)}`;
    if (grpcStatus !== undefined) line += `","grpcStatus":"${grpcStatus}`;
    if (failure !== undefined) {
      line += `","failure":"${escaped(failure)}`;
      if (exchange.failureDetail !== undefined)
        line += `","failureDetail":"${escaped(exchange.failureDetail)}`;
    }
    if (exchange.policy !== undefined && isRefusal(status, failure))
      line += `","policy":"${escaped(exchange.policy)}`;
    const upgrade = exchange.hopFields?.upgrade;
    if (upgrade !== undefined && !exchange.websocket && exchange.attempts > 0)
      line += strippedUpgrade(upgrade);

    line +=
      `","status":${status},"attempts":${exchange.attempts}` +
      `,"bytesReceived":${exchange.bytesReceived},"bytesSent":${exchange.bytesSent}`;
    const { forwardedAt, repliedAt } = exchange;
    if (forwardedAt > 0 && exchange.attempts > 0) {
      const upstreamMs = (exchange.upstreamEndedAt || now) - forwardedAt;
      line += `,"forwardedMs":${milliseconds(forwardedAt - startedAt)},"upstreamMs":${milliseconds(upstreamMs)}`;
    }
    if (repliedAt > 0) line += `,"firstByteMs":${milliseconds(repliedAt - startedAt)}`;
    const fields = exchange.editor?.logFields(exchange);
    if (fields !== undefined) line += `,"fields":${fields}`;
    return `${line},"durationMs":${milliseconds(now - startedAt)},"msg":"request"}\n`;
  }

  #lineStart(): string {
    const time = Date.now();
    if (time !== this.#startedAt) {
      this.#startedAt = time;
      // Joining gives one flat string, where a template gives a tree to walk again for each line.
      this.#start = [
        '{"level":"info","time":"',
        new Date(time).toISOString(),
        `"${this.#worker},"gateway":"`,
        this.#gateway,
        '","requestId":"',
      ].join('');
    }
    return this.#start;
  }

  #describe(rule: MatchedRule): string {
    const text = ['","route":"', escaped(rule.route), '","rule":"', escaped(rule.rule)].join('');
    this.#rules.set(rule, text);
    return text;
  }
}
