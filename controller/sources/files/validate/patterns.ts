export const DNS_LABEL = '^[a-z0-9]([-a-z0-9]*[a-z0-9])?$';
export const DNS_NAME = '^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$';
export const LABEL_VALUE = '^(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])?$';
export const TIMESTAMP = '^\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d(\\.\\d+)?(Z|[-+]\\d\\d:\\d\\d)$';

const ENDS = 'with a letter or digit at each end';

const PATH = "^(?:[-A-Za-z0-9/._~!$&'()*+,;=:@]|[%][0-9a-fA-F]{2})+$";
/** Of a shell, of Kubernetes and Kustomize, or of Helm. */
const VARIABLE = /\$\{[^}]*\}|\$\(\w+\)|\$[A-Z_]{2}|\{\{.*\}\}/;
export const UNEXPANDED =
  'holds a variable, which Sluice does not expand; fill it in first, as with envsubst or Helm';

const HINTS = new Map([
  [DNS_LABEL, `use lower-case letters, digits and "-", ${ENDS}`],
  [DNS_NAME, `use lower-case letters, digits, "-" and ".", ${ENDS}`],
  [`^$|${DNS_NAME}`, 'write an API group with no version, or "" for the core group'],
  [
    `^(\\*\\.)?${DNS_NAME.slice(1)}`,
    'write a lower-case host name with no scheme or port, such as shop.example.com or *.example.com',
  ],
  [LABEL_VALUE, `use letters, digits, "-", "_" and ".", ${ENDS}`],
  [TIMESTAMP, 'write a time such as 2030-01-31T12:00:00Z'],
  ['^([0-9]{1,5}(h|m|s|ms)){1,4}$', 'write a duration, such as 500ms, 30s or 1h30m'],
  [
    "^[A-Za-z0-9!#$%&'*+\\-.^_\\x60|~]+$",
    'write a name with no spaces, colons or brackets, such as X-User-ID',
  ],
  ['^[!-~]+([\\t ][!-~]+)*$', 'use printable ASCII, with single spaces and none at either end'],
  [PATH, 'percent-encode spaces and other characters that a URL cannot hold'],
  ['^[a-zA-Z]([-a-zA-Z0-9]*[a-zA-Z0-9])?$', 'write a kind with no group or version, such as Service'],
  ['^[A-Za-z_][A-Za-z_0-9]*$', 'write the name of a method alone, such as GetOrder'],
  [
    '^(?i)\\.?[a-z_][a-z_0-9]*(\\.[a-z_][a-z_0-9]*)*$',
    'write the name of a service with no slash, such as shop.v1.Orders',
  ],
]);

/** For patterns that are too long to quote, by how they start. */
const HINTS_BY_START = [
  ['(^\\*$)|(^(http', 'write an origin with no path, such as https://shop.example.com, or "*"'],
  ['^(([^:/?#]+):)(//', 'write a URI with a scheme, such as spiffe://example.com/orders'],
  ['^Hostname|IPAddress', 'write IPAddress or Hostname'],
  ['^[a-zA-Z0-9]([-a-zA-Z0-9]*[a-zA-Z0-9])?$|', 'write HTTP, HTTPS, TLS, TCP or UDP'],
  [`${DNS_NAME.slice(0, -1)}\\/`, 'write a domain and a path, such as sluice.dev/gateway-controller'],
] as const;

/** Why `text` does not fit `pattern`, and what to write instead. It never quotes the text. */
export function patternHint(pattern: string, text: string): string {
  if (VARIABLE.test(text)) return UNEXPANDED;
  if (pattern === PATH && /\{.*\}/.test(text))
    return 'a path has no {parameters}; match the prefix before one, or use the type RegularExpression with [^/]+ in its place';
  if (pattern === PATH && text.includes('?')) return 'a path has no query; match that with queryParams';
  if (pattern === PATH && /[[\]^|\\]/.test(text)) return 'to match a pattern, use the type RegularExpression';
  if (pattern === DNS_NAME && text.includes('*'))
    return 'a wildcard is not allowed here; write one whole name';
  if (pattern.endsWith(DNS_NAME.slice(1)) && pattern.startsWith('^(\\*')) {
    if (text.lastIndexOf('*') > 0 || /^\*(?!\.)/.test(text))
      return 'a wildcard must be the whole first label, as in *.example.com; for any host, leave the name out';
    if (text.includes('_')) return 'a host name cannot hold "_"';
    if (text.endsWith('.')) return 'leave out the final dot';
    if (/\P{ASCII}/u.test(text))
      return 'write an international name in its ASCII form, which starts with xn--';
  }
  return (
    HINTS.get(pattern) ??
    HINTS_BY_START.find(([start]) => pattern.startsWith(start))?.[1] ??
    `must match ${pattern}`
  );
}
