import { createHash } from 'node:crypto';
import { DURATION_PATTERN, durationMs } from '../../../crds/fields/units.ts';
import type { Retry, Rule, SessionPersistence } from '../../../common/config/routes.ts';
import type { RuleSpec, SessionSpec } from '../core/api/routes.ts';
import { oneOf, quote, unsupported } from '../core/problems.ts';
import { editableHeader, path, token } from '../core/wire-text.ts';

const DEFAULT_RETRIES = 1;
const MAX_RETRIES = 10;
const DEFAULT_BACKOFF_MS = 25;
/** About 24 days. A timer that is set for longer fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

function duration(text: string | undefined, field: string): number | undefined {
  if (text === undefined) return undefined;
  if (DURATION_PATTERN.test(text)) return durationMs(text);
  throw unsupported(field, `${quote(text)} is not a duration; write one such as 500ms, 30s or 1h30m`);
}

function timer(text: string | undefined, field: string): number | undefined {
  const ms = duration(text, field);
  return ms && Math.min(ms, MAX_TIMER_MS);
}

function retry(
  { attempts = DEFAULT_RETRIES, codes = [], backoff }: NonNullable<RuleSpec['retry']>,
  field: string,
): Retry {
  const odd = codes.findIndex((code) => code < 400 || code > 599);
  if (odd >= 0) throw unsupported(`${field}.codes[${odd}]`, 'use a status code from 400 to 599');
  if (attempts < 0) throw unsupported(`${field}.attempts`, 'use zero or more');
  const backoffMs = timer(backoff, `${field}.backoff`) ?? DEFAULT_BACKOFF_MS;
  return { attempts: Math.min(attempts, MAX_RETRIES), codes, backoffMs };
}

function cookiePath(text: string | undefined, field: string): string | undefined {
  if (!text || text === '/') return undefined;
  if (!text.includes(';')) return path(text, field);
  throw unsupported(field, 'a semicolon would end the Path attribute; write it as %3B');
}

function session(spec: SessionSpec, field: string, ruleId: string): SessionPersistence {
  const type = oneOf(spec.type ?? 'Cookie', ['Cookie', 'Header'], `${field}.type`);
  const lifetimeField = `${field}.${spec.cookie ? 'cookie' : 'cookieConfig'}.lifetimeType`;
  const lifetime = oneOf(
    (spec.cookie ?? spec.cookieConfig)?.lifetimeType ?? 'Session',
    ['Session', 'Permanent'],
    lifetimeField,
  );
  const absoluteTimeoutMs = duration(spec.absoluteTimeout, `${field}.absoluteTimeout`);
  if (lifetime === 'Permanent' && !absoluteTimeoutMs)
    throw unsupported(lifetimeField, 'Permanent needs an absoluteTimeout');
  const section = type === 'Header' ? 'header' : 'cookie';
  const nameField = spec[section]?.name ? `${section}.name` : 'sessionName';
  // Each rule has sessions of its own, so the default name must differ between rules.
  const name =
    spec[section]?.name ||
    spec.sessionName ||
    `sluice-session-${createHash('sha256').update(ruleId).digest('hex').slice(0, 12)}`;
  return {
    type,
    name: (type === 'Header' ? editableHeader : token)(name, `${field}.${nameField}`),
    path: cookiePath(spec.cookie?.path, `${field}.cookie.path`),
    absoluteTimeoutMs,
    idleTimeoutMs: duration(spec.idleTimeout, `${field}.idleTimeout`),
    permanent: lifetime === 'Permanent' || undefined,
  };
}

export function compileRuleOptions(
  spec: RuleSpec,
  field: string,
  ruleId: string,
): Pick<Rule, 'requestTimeoutMs' | 'backendTimeoutMs' | 'retry' | 'session'> {
  return {
    requestTimeoutMs: timer(spec.timeouts?.request, `${field}.timeouts.request`),
    backendTimeoutMs: timer(spec.timeouts?.backendRequest, `${field}.timeouts.backendRequest`),
    retry: spec.retry && retry(spec.retry, `${field}.retry`),
    session:
      spec.sessionPersistence && session(spec.sessionPersistence, `${field}.sessionPersistence`, ruleId),
  };
}
