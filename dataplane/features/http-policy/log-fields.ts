import type { ReplyInput } from '../../../common/cel/variables.ts';
import { type Computed, mayRead } from '../../../common/config/http-policy.ts';
import type { RedactableField } from '../../../common/config/settings.ts';
import { isRedacted, REDACTED } from '../../../common/ops/log.ts';
import type { Exchange } from '../../http/exchange.ts';
import type { Expression, RequestView } from '../../http/expression.ts';
import { dashed } from '../../http/headers.ts';
import { CREDENTIAL_NAMES } from '../../http/request-facts.ts';

export interface LogField {
  name: string;
  computed: Computed;
  compute: Expression;
}

const MAX_LENGTH = 1024;
/** The name of a header, a query parameter or a claim that usually holds a credential. */
const SECRET_NAME =
  /authorization|cookie|secret|passw|credential|signature|assertion|client-cert|api-?key|websocket-protocol|(^|-)(key|sig|jwt|auth|session)$|token$/;
const NAMED = /^(?:request\.headers|request\.query|response\.headers|identity\.claims)\.(.*)/s;

const headers = (...names: string[]): string[] => names.map((name) => `request.headers.${name}`);

/** Where each field that a Gateway can redact may be read. */
const SOURCES: Record<RedactableField, string[]> = {
  client: [
    'source',
    ...headers('x-forwarded-for', 'x-real-ip', 'forwarded', 'true-client-ip', 'cf-connecting-ip'),
  ],
  host: ['request.host', ...headers('host', 'x-forwarded-host', 'forwarded')],
  path: ['request.path', 'request.params', 'request.query', 'response.headers.location'],
  userAgent: headers('user-agent'),
  subject: ['identity.subject', 'identity.claims.sub', 'consumer.name', 'consumer.namespace'],
  operation: [],
};

function isSecretName(name: string, { rule }: Exchange): boolean {
  const plain = (text: string): string => dashed(text.toLowerCase());
  const credentials = (rule && CREDENTIAL_NAMES.get(rule)) ?? [];
  return SECRET_NAME.test(plain(name)) || credentials.some((each) => plain(each) === plain(name));
}

function readsSecret(read: string, exchange: Exchange): boolean {
  const name = NAMED.exec(read)?.[1];
  // A whole map, or a key that is computed, may be any of them.
  if (name === undefined) return /^(request|response)(\.headers|\.query)?$/.test(read);
  return read === 'request.query.code' || isSecretName(name, exchange);
}

function isHidden({ computed }: LogField, exchange: Exchange): boolean {
  return (
    computed.reads.some((read) => readsSecret(read, exchange)) ||
    exchange.handler.settings.redact?.some((field) => mayRead(computed, ...SOURCES[field])) === true
  );
}

/** A URL, as in a Location or a Referer, may have a credential in its query. */
function holdsSecret(text: string, exchange: Exchange): boolean {
  return text
    .matchAll(/[?&#]([^=?&#]+)=/g)
    .some(([, name]) => name === 'code' || isSecretName(name!, exchange));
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
    const hidden =
      isHidden(field, exchange) ||
      holdsSecret(text, exchange) ||
      [subject, client].some((each) => each && text.includes(each));
    values[field.name] = hidden ? REDACTED : text.length > MAX_LENGTH ? text.slice(0, MAX_LENGTH) : value;
  }
  return JSON.stringify(values);
}
