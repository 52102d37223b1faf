export const DNS_LABEL = '^[a-z0-9]([-a-z0-9]*[a-z0-9])?$';
export const DNS_NAME = '^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$';
export const LABEL_VALUE = '^(([A-Za-z0-9][-A-Za-z0-9_.]*)?[A-Za-z0-9])?$';
export const TIMESTAMP = '^\\d{4}-\\d\\d-\\d\\dT\\d\\d:\\d\\d:\\d\\d(\\.\\d+)?(Z|[-+]\\d\\d:\\d\\d)$';

const ENDS = 'with a letter or digit at each end';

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
]);

/** What to write instead of a value that does not fit `pattern`. */
export function patternHint(pattern: string): string {
  return HINTS.get(pattern) ?? `must match ${pattern}`;
}
