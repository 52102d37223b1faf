import type { Logger } from 'pino';
import type { Exchange } from '../http/exchange.ts';

// The `debug` records of a request. None has a query, a header or a body, as those can hold credentials.

const DEBUG = 20;

export function tellsStories(log: Logger): boolean {
  return log.levelVal <= DEBUG;
}

/** Tells of the match, and from then on of each verdict of a policy. */
export function beginStory(log: Logger, exchange: Exchange, rule: Exchange['rule']): void {
  const { requestId, clientAddress: client, method, host, path } = exchange;
  log.debug(
    { requestId, client, method, host, path, route: rule?.route, rule: rule?.rule },
    rule === undefined ? 'no rule matched' : 'a rule matched',
  );
  // A verdict's `text` is left out, as it can quote the request.
  exchange.trace ??= (policy, verdict, { entry, reason, to } = {}) =>
    log.debug({ requestId, policy, verdict, entry, reason, to }, 'a policy ran');
}

export function tellAttempt(
  log: Logger,
  { requestId, attempts: attempt, backend, endpoint }: Exchange,
  result: { status: number; outcome: string; failureDetail: string | undefined; durationMs: number },
): void {
  const durationMs = Math.round(result.durationMs * 1000) / 1000;
  log.debug({ requestId, attempt, backend, endpoint, ...result, durationMs }, 'an attempt ended');
}

export function endStory(log: Logger, { requestId, status, failure, failureDetail, policy }: Exchange): void {
  log.debug(
    { requestId, status, policy, failure, failureDetail: failure && failureDetail },
    'a request ended',
  );
}
