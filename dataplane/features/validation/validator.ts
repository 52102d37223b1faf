import type { Logger } from 'pino';
import type { ValidationPolicyConfig } from '../../../common/config/validation.ts';
import { UNKNOWN_LENGTH } from '../../http/request-body.ts';
import type { Exchange } from '../../http/exchange.ts';
import { type Cell, cellsFor, releaseAll } from '../../../common/ops/metrics.ts';
import type { Host, Phase, PreparedPolicy, Step } from '../../http/feature.ts';
import { ProblemError } from '../../http/problems.ts';
import { Body, type BodyCheck, type Check, CheckedRequest } from './check.ts';
import { copyBody, holdBody, keeperFor, OF_CONTENT, tooLarge } from './read-body.ts';

const DEFAULT_HELD_BYTES = 1024 * 1024;
const MOST_HELD_BYTES = 16 * 1024 * 1024;
const NO_BODY = new Body(Buffer.alloc(0));

const RESULTS = ['passed', 'refused', 'shadow_refused', 'unchecked'] as const;
type Result = (typeof RESULTS)[number];

/** Runs one policy's checks on each request, and reads the body if one of them needs it. */
export class Validator implements PreparedPolicy {
  readonly phase: Phase;
  readonly step: Step;
  readonly #policy: string;
  readonly #checks: readonly Check[];
  readonly shadow: boolean;
  readonly #maxBytes: number;
  readonly #heldBytes: number;
  readonly #log: Logger;
  readonly #results: Record<Result, Cell>;

  constructor(id: string, config: ValidationPolicyConfig, checks: readonly Check[], context: Host) {
    // A GraphQL request is measured before the limits that take its complexity as their cost.
    this.phase = config.graphQl ? 'inspect' : 'validate';
    this.step = (exchange) => this.#validate(exchange);
    this.#policy = id;
    this.#checks = checks;
    this.shadow = config.shadow;
    this.#maxBytes = config.maxBodyBytes ?? Infinity;
    this.#heldBytes = Math.min(config.maxBodyBytes ?? DEFAULT_HELD_BYTES, MOST_HELD_BYTES);
    this.#log = context.log;
    const { metrics, gateway } = context;
    const help = 'Requests that a ValidationPolicy saw.';
    this.#results = cellsFor(RESULTS, (result) =>
      metrics.counter('sluice_validation_requests_total', help, { gateway, policy: id, result }),
    );
  }

  close(): void {
    releaseAll(this.#results);
  }

  #count(exchange: Exchange, result: Result): void {
    this.#results[result].value++;
    exchange.trace?.(this.#policy, result === 'refused' ? result : 'passed', {
      text: `the request: ${result === 'shadow_refused' ? 'would be refused, but for shadow mode' : result}`,
    });
  }

  #validate(exchange: Exchange): boolean | Promise<boolean> {
    exchange.policy = this.#policy;
    try {
      // A streamed body that an earlier step has read whole, as for a signature, can no longer be cut off.
      const knownBytes = exchange.body?.buffered?.length ?? exchange.bodyLength;
      if (knownBytes > this.#maxBytes) throw tooLarge(this.#maxBytes);
      const request = new CheckedRequest(exchange);
      const bodyChecks = this.#checks.flatMap((check) => check(request) ?? []);
      if (exchange.hasBody && bodyChecks.length > 0) {
        if (bodyChecks.length > 1 || !bodyChecks[0]!.streaming || !this.#mayStream(request)) {
          return this.#withBody(request, bodyChecks, true);
        }
        return this.#checkStream(request, bodyChecks[0]!);
      }
      if (exchange.bodyLength !== UNKNOWN_LENGTH || this.#maxBytes === Infinity) {
        return this.#conclude(request, bodyChecks, NO_BODY);
      }
      request.faults.throwIfAny();
      // A gRPC stream may wait for replies before it ends, so it cannot be held.
      const isGrpcStream = exchange.isGrpc && exchange.version === '2';
      if (this.#maxBytes <= MOST_HELD_BYTES && !isGrpcStream) return this.#withBody(request, [], false);
      return this.#limitStream(exchange);
    } catch (error) {
      return this.#reject(exchange, error);
    }
  }

  /** In shadow mode the request goes on at once, and a copy of its body is checked as it passes. */
  #withBody(request: CheckedRequest, checks: BodyCheck[], decode: boolean): true | Promise<boolean> {
    const { exchange } = request;
    const verdict = (this.shadow ? copyBody : holdBody)(request, this.#heldBytes, decode)
      .then((bytes) => {
        if (bytes !== undefined) return this.#conclude(request, checks, new Body(bytes));
        this.#count(exchange, !this.shadow && exchange.status === 413 ? 'refused' : 'unchecked');
        return false;
      })
      .catch((error: unknown) => this.#reject(exchange, error));
    return this.shadow || verdict;
  }

  /** A body is held where it can be, as the backend then sees nothing of a bad one. */
  #mayStream(request: CheckedRequest): boolean {
    const { body, bodyLength } = request.exchange;
    return (
      this.#maxBytes > MOST_HELD_BYTES &&
      this.#maxBytes !== Infinity &&
      (bodyLength === UNKNOWN_LENGTH || bodyLength > DEFAULT_HELD_BYTES) &&
      body!.buffered === undefined &&
      request.headerValues('content-encoding').length === 0
    );
  }

  #checkStream(request: CheckedRequest, check: BodyCheck): true {
    const { exchange } = request;
    request.faults.throwIfAny();
    const stream = check.streaming!(keeperFor(request, this.#heldBytes));
    let received = 0;
    let isDecided = false;
    const attempt = (action: () => void, isLast: boolean): void => {
      if (isDecided) return;
      try {
        action();
        isDecided = isLast;
      } catch (error) {
        isDecided = true;
        // The transport is the caller here, so nothing may be thrown at it.
        if (this.shadow || error instanceof ProblemError) this.#reject(exchange, error);
        else exchange.fail(error);
      }
    };
    const write = (chunk: Buffer): void => {
      if ((received += chunk.length) > this.#maxBytes) throw tooLarge(this.#maxBytes);
      stream.write(chunk);
    };
    const end = (): void => {
      if (received > 0) stream.end();
      this.#conclude(request, received > 0 ? [] : [check], NO_BODY);
    };
    const sink = {
      write: (chunk: Buffer) => attempt(() => write(chunk), false),
      flush: () => true,
      end: () => attempt(end, true),
    };
    if (this.shadow) {
      exchange.body!.copyTo(sink);
    } else {
      exchange.forbidTrailers(OF_CONTENT);
      exchange.body!.screen(sink);
    }
    exchange.onFinish(() => attempt(() => this.#count(exchange, 'unchecked'), true));
    return true;
  }

  #limitStream(exchange: Exchange): true {
    if (!this.shadow) exchange.body!.limitTo(this.#maxBytes);
    exchange.onFinish(() => {
      if (exchange.bytesReceived > this.#maxBytes) this.#reject(exchange, tooLarge(this.#maxBytes));
      else this.#count(exchange, 'passed');
    });
    return true;
  }

  #conclude(request: CheckedRequest, checks: BodyCheck[], body: Body): true {
    for (const check of checks) check(body);
    request.faults.throwIfAny();
    this.#count(request.exchange, 'passed');
    return true;
  }

  /** Gives whether the request goes on all the same. */
  #reject(exchange: Exchange, error: unknown): boolean {
    if (!this.shadow) {
      if (!(error instanceof ProblemError)) throw error;
      this.#count(exchange, 'refused');
      exchange.refuse(error.problem);
      return false;
    }
    const record = { policy: this.#policy, requestId: exchange.requestId, route: exchange.rule?.route };
    if (error instanceof ProblemError) {
      const { status, code, errors } = error.problem;
      this.#count(exchange, 'shadow_refused');
      // The names alone, as a message may quote the request.
      const fields = errors?.map(({ field }) => field);
      this.#log.info({ ...record, status, code, fields }, 'a shadow policy would have refused a request');
    } else {
      this.#count(exchange, 'unchecked');
      this.#log.error({ ...record, reason: String(error) }, 'a shadow policy could not check a request');
    }
    return true;
  }
}
