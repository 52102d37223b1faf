import type { ReplyInput } from '../../../common/cel/variables.ts';
import { type Computed, mayRead } from '../../../common/config/http-policy.ts';
import type { RedactableField } from '../../../common/config/settings.ts';
import { isRedacted, REDACTED } from '../../../common/ops/log.ts';
import type { Exchange } from '../../http/exchange.ts';
import type { Expression, RequestView } from '../../http/expression.ts';
import { dashed } from '../../http/headers.ts';
import { CREDENTIAL_HEADERS } from '../../http/request-facts.ts';

export interface LogField {
  name: string;
  computed: Computed;
  compute: Expression;
}

const MAX_LENGTH = 1024;
/** The name of a header, a query parameter or a claim that usually holds a credential. */
const SECRET_NAME =
  /authorization|cookie|secret|passw|credential|signature|assertion|client-cert|api-?key|websocket-protocol|(^|-)(key|sig|jwt|auth|session)$|token$/;
const NAMED = /^(request\.headers|request\.query|response\.headers|identity\.claims)\.(.*)/s;

const headers = (...names: string[]): string[] => names.map((name) => `request.headers.${name}`);

/** Where each field that a Gateway can redact may be read. */
const SOURCES: Record<RedactableField, string[]> = {
  client: [
    'source',
    ...headers('x-forwarded-for', 'x-real-ip', 'forwarded', 'true-client-ip', 'cf-connecting-ip'),
  ],
  host: ['request.host', ...headers('host', 'x-forwarded-host', 'forwarded')],
  path: ['request.path', 'request.params', 'request.query'],
  userAgent: headers('user-agent'),
  subject: ['identity.subject', 'identity.claims.sub', 'consumer.name', 'consumer.namespace'],
  operation: [],
};

function isSecret(read: string, credentials: ReadonlySet<string> | undefined): boolean {
  const [, map, written] = NAMED.exec(read) ?? [];
  // A whole map, or a key that is computed, may be any of them.
  if (written === undefined) return /^(request|response)(\.headers|\.query)?$/.test(read);
  const name = dashed(written.toLowerCase());
  if (map === 'request.query' && name === 'code') return true;
  return SECRET_NAME.test(name) || (map === 'request.headers' && credentials?.has(name) === true);
}

function isHidden({ computed }: LogField, { handler, rule }: Exchange): boolean {
  const credentials = rule && CREDENTIAL_HEADERS.get(rule);
  return (
    computed.reads.some((read) => isSecret(read, credentials)) ||
    handler.settings.redact?.some((field) => mayRead(computed, ...SOURCES[field])) === true
  );
}

/** A JSON object. */
export function formatFields(
  fields: readonly LogField[],
  exchange: Exchange,
  request: RequestView,
  reply: ReplyInput | undefined,
): string {
  const { settings } = exchange.handler;
  // Any claim may repeat the subject, and any header the client's address.
  const subject = isRedacted(settings, 'subject') && exchange.identity?.subject;
  const client = isRedacted(settings, 'client') && exchange.clientAddress;
  const values: Record<string, unknown> = {};
  for (const field of fields) {
    const value = field.compute(request, reply);
    if (value === undefined) continue;
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    const hidden = isHidden(field, exchange) || [subject, client].some((each) => each && text.includes(each));
    values[field.name] = hidden ? REDACTED : text.length > MAX_LENGTH ? text.slice(0, MAX_LENGTH) : value;
  }
  return JSON.stringify(values);
}
