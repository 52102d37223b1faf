import type { Logger } from 'pino';
import { ProblemError, PROBLEMS } from './problems.ts';
import type { Exchange } from './exchange.ts';

/** An unforeseen error costs its own request, and no other. */
export function failRequest(exchange: Exchange, error: unknown, log: Logger): void {
  if (error instanceof ProblemError) return exchange.fail(error);
  log.error(
    { requestId: exchange.requestId, route: exchange.rule?.route, reason: String(error) },
    'a request failed',
  );
  exchange.refuse(PROBLEMS.internal);
}
