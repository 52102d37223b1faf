import type { Reply } from './gateway.ts';
import type { Request } from './requests.ts';

/** A valid request that was refused, or an invalid one that passed. */
export interface Disagreement extends Request, Reply {
  description: string;
}

const closedBy =
  (fault: RegExp) =>
  ({ text }: Disagreement): boolean =>
    text.startsWith('operation_closed') && fault.test(text);

const REASONS: [reason: string, applies: (found: Disagreement) => boolean][] = [
  [
    "The author's example has a time offset with no colon, which Ajv takes and RFC 3339 does not",
    ({ text, body = '' }) => {
      const messages = text.match(/"message":"[^"]*"/g);
      return /T[\d:.]+[-+]\d{4}"/.test(body) && !!messages?.every((each) => each.includes('date-time'));
    },
  ],
  [
    'It lacks a required X-Request-ID, which the gateway adds',
    ({ change }) => change?.toLowerCase() === 'no header x-request-id',
  ],
  ['The operation is closed, as a pattern is over a stated limit', closedBy(/pattern of at most|simplify/)],
  [
    'Two object parameters spread fields of the same name into the query, so neither can be told apart',
    ({ target, text }) => {
      const name = /"query\.([^"]*)","message":"appears more than once/.exec(text)?.[1];
      return name !== undefined && new URLSearchParams(target.split('?')[1]).getAll(name).length > 1;
    },
  ],
];

export function reasonFor(found: Disagreement): string | undefined {
  return REASONS.find(([, applies]) => applies(found))?.[0];
}
