import { performance } from 'node:perf_hooks';
import type { CallConfig, CompositionConfig } from '../../../common/config/composition.ts';
import { respondHeld } from '../../http/bodies/respond.ts';
import { PROBLEMS, UPGRADE_REFUSED } from '../../http/problems.ts';
import type { Exchange, Problem } from '../../http/exchange.ts';
import type { DestinationRule, PreparedDestination } from '../../http/destination.ts';
import type { Handler } from '../../http/feature.ts';
import { rootOf } from '../../http/subrequest.ts';
import { timeLeftMs } from '../../upstream/deadline.ts';
import {
  badCall,
  type CallRequest,
  compileCallRequest,
  failed,
  makeCall,
  type Outcome,
  UnusableInput,
} from './call.ts';
import { celToJson, Document, TOO_LARGE } from './json.ts';
import { replyHeaders } from './reply-headers.ts';
import { type CallResult, compileFormula, type Formula, Scope } from './scope.ts';

/** The try times out just before the call does, so that breakers and ejection count it. */
const GRACE_MS = 2;

interface Call extends CallConfig {
  request: CallRequest;
}

/** Answers a request from several calls. */
export class Composer implements PreparedDestination {
  readonly #config: CompositionConfig;
  readonly #calls: Call[];
  readonly #response: Formula | undefined;

  constructor(config: CompositionConfig) {
    this.#config = config;
    this.#calls = config.calls.map((call) => ({
      ...call,
      request: compileCallRequest(call, config.maxBodyBytes),
    }));
    this.#response = config.response === undefined ? undefined : compileFormula(config.response);
  }

  /** The rule's retries go for each call, and its request timeout for them all. */
  handler(rule: DestinationRule): Handler {
    const senders = new Map(this.#calls.map((call) => [call, sender(call, rule)]));
    return (exchange) => {
      if (exchange.finished) return;
      if (exchange.websocket) return exchange.refuse(UPGRADE_REFUSED);
      exchange.backend = this.#config.id;
      const leftMs = timeLeftMs(rootOf(exchange), rule.options.requestTimeoutMs);
      if (leftMs !== undefined) {
        const timer = setTimeout(() => exchange.refuse(PROBLEMS.deadline), Math.max(leftMs, 0));
        exchange.onFinish(() => clearTimeout(timer));
      }
      this.#compose(exchange, senders).catch((error: unknown) => exchange.fail(error));
    };
  }

  async #compose(exchange: Exchange, senders: ReadonlyMap<Call, Handler>): Promise<void> {
    const scope = new Scope(exchange);
    const started = new Map<string, Promise<CallResult | undefined>>();
    const start = (call: Call): Promise<CallResult | undefined> =>
      started.get(call.name) ?? started.set(call.name, run(call)).get(call.name)!;
    const run = async (call: Call): Promise<CallResult | undefined> => {
      await Promise.all(this.#calls.filter(({ name }) => call.needs.includes(name)).map(start));
      if (exchange.finished) return undefined;
      const outcome = await this.#attempt(call, exchange, scope, senders.get(call)!);
      if (exchange.finished) return undefined;
      // Each call has left its own backend there, and none of them stands for the whole.
      exchange.backend = this.#config.id;
      exchange.endpoint = undefined;
      const result = settle(call, outcome, exchange);
      if (result) scope.add(call.name, result);
      return result;
    };

    const results = await Promise.all(this.#calls.map(start));
    if (exchange.finished) return;
    this.#answer(exchange, scope, new Map(this.#calls.map(({ name }, i) => [name, results[i]!])));
  }

  #attempt(call: Call, exchange: Exchange, scope: Scope, send: Handler): Outcome | Promise<Outcome> {
    try {
      return makeCall(exchange, call.request(scope, exchange.headers), this.#config.maxBodyBytes, send);
    } catch (error) {
      if (!(error instanceof UnusableInput)) throw error;
      const { message } = error;
      // A call that waits for no other has nothing to go on but the request.
      return failed(
        call.needs.length > 0 ? badCall(message) : { status: 400, code: 'invalid_call_input', message },
      );
    }
  }

  #answer(exchange: Exchange, scope: Scope, results: ReadonlyMap<string, CallResult>): void {
    const { personal, maxBodyBytes } = this.#config;
    const body = this.#response ? shape(this.#response(scope), maxBodyBytes) : keyedByName(results);
    if (Buffer.isBuffer(body)) respondHeld(exchange, 200, replyHeaders(results, personal), body);
    else exchange.refuse(body);
  }
}

function sender(call: Call, rule: DestinationRule): Handler {
  const send = call.backend === undefined ? undefined : rule.sender(call.backend);
  if (send === undefined) return (exchange) => exchange.refuse(PROBLEMS.brokenBackend);
  const backendTimeoutMs = Math.min(rule.options.backendTimeoutMs || Infinity, call.timeoutMs);
  return (exchange) => {
    // A request timeout counts from the client's request, and a call's own from now.
    const waitedMs = performance.now() - rootOf(exchange).startedAt;
    const requestTimeoutMs = waitedMs + call.timeoutMs + GRACE_MS;
    send(exchange, { ...rule.options, requestTimeoutMs, backendTimeoutMs });
  };
}

/** A required call's failure answers the client at once, which cancels the other calls. */
function settle({ name, fallback }: Call, outcome: Outcome, exchange: Exchange): CallResult | undefined {
  if (outcome.failure === undefined) return { ...outcome, ok: true };
  if (fallback !== undefined)
    return { ok: false, status: outcome.status, headers: [], body: new Document(fallback) };
  const { status, code, message } = outcome.failure;
  const errors = [{ field: `calls.${name}`, message }];
  exchange.refuse({ status, code, detail: `The call ${name} failed: ${message}.`, errors });
  return undefined;
}

function keyedByName(results: ReadonlyMap<string, CallResult>): Buffer {
  const members = [...results].map(([name, { body }]) => `${JSON.stringify(name)}:${body.text}`);
  return Buffer.from(`{${members.join(',')}}`);
}

function shape(value: unknown, maxBytes: number): Buffer | Problem {
  const problem = (detail: string): Problem => ({ status: 502, code: 'composition_failed', detail });
  if (value === undefined) return problem("The calls' replies do not fit the response expression.");
  try {
    return celToJson(value, maxBytes);
  } catch (error) {
    return problem(
      error === TOO_LARGE ? `The reply is larger than ${maxBytes} bytes.` : 'The reply is not JSON.',
    );
  }
}
