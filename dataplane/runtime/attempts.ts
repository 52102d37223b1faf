import { performance } from 'node:perf_hooks';
import type { Logger } from 'pino';
import type { Environment } from './environment.ts';
import { rootOf } from '../http/subrequest.ts';
import type { AttemptObserver } from '../upstream/upstream-request.ts';
import type { Recorder } from '../telemetry/recorder.ts';
import { statusClass } from '../telemetry/statuses.ts';
import { tellAttempt, tellsStories } from '../telemetry/story.ts';
import type { EndAttemptSpan } from '../telemetry/tracing.ts';

/** When the attempt began, on its own unless a span is open too. */
type Attempt = number | { startedAt: number; endSpan: EndAttemptSpan };

/** Counts, times and traces each try at a backend, be it for a client's request or for a subrequest. */
export function attemptObserver(
  recorder: Recorder,
  environment: Environment,
  log: Logger,
): AttemptObserver<Attempt> {
  return {
    began(exchange, backend, endpoint) {
      const startedAt = performance.now();
      // A mirror's copy has no rule, and the client does not wait for it.
      if (exchange.rule === undefined) return startedAt;
      const root = rootOf(exchange);
      root.forwardedAt ||= startedAt;
      root.upstreamEndedAt = 0;
      const endSpan = environment.tracing?.attempt(exchange, backend.id, endpoint);
      return endSpan === undefined ? startedAt : { startedAt, endSpan };
    },
    ended(attempt, exchange, backend, status, outcome, failureDetail) {
      const now = performance.now();
      const startedAt = typeof attempt === 'number' ? attempt : attempt.startedAt;
      if (exchange.rule !== undefined) rootOf(exchange).upstreamEndedAt = now;
      // An attempt that is given up after its head, as for a retry, is known best by its status.
      const answered = outcome === 'complete' || (outcome === 'cancelled' && status !== 0);
      const result = answered ? statusClass(status) : outcome;
      recorder.attempts.of(backend.id)?.record(result, (now - startedAt) / 1000);
      if (tellsStories(log))
        tellAttempt(log, exchange, { status, outcome, failureDetail, durationMs: now - startedAt });
      if (typeof attempt !== 'number') attempt.endSpan(status, answered ? undefined : outcome);
    },
  };
}
