import type { ReplyInput } from '../../../common/cel/variables.ts';
import type { BodyConfig, Escaping } from '../../../common/config/http-policy.ts';
import { loadExpression, type RequestView } from '../../http/expression.ts';
import { type Headers, setHeader } from '../../http/headers.ts';

/** A longer value counts as an error, so that a caller cannot make a small page large. */
const MAX_VALUE_LENGTH = 8192;
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
// oxlint-disable-next-line no-control-regex
const NOT_IN_XML = /[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g;

export interface Body {
  contentType: string;
  /** It has expressions, whose values are escaped for `contentType` and for no other type. */
  isTemplate: boolean;
  /** Writes the headers that describe it too. */
  render(request: RequestView, headers: Headers, reply?: ReplyInput): Buffer;
}

/** An expression's value as text. An error and null have none. */
export function textOf(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  return text.length > MAX_VALUE_LENGTH ? undefined : text;
}

const ESCAPES: Record<Escaping, (text: string, value: unknown) => string> = {
  none: (text) => text,
  markup: (text) =>
    text
      .replace(NOT_IN_XML, '\ufffd')
      .replace(/[&<>"'`\\]/g, (char) => ENTITIES[char] ?? `&#${char.charCodeAt(0)};`),
  jsonString: (text) => JSON.stringify(text).slice(1, -1),
  jsonValue: (_, value) => JSON.stringify(value),
  url: (text) => encodeURIComponent(text.toWellFormed()),
};

export async function loadBody({ contentType, parts, base64 }: BodyConfig): Promise<Body> {
  const fixed = parts.every((part) => typeof part === 'string')
    ? Buffer.from(base64 ?? parts.join(''), base64 === undefined ? 'utf8' : 'base64')
    : undefined;
  const pieces = await Promise.all(
    parts.map(async (part) => {
      if (typeof part === 'string') return () => part;
      const compute = await loadExpression(part.source);
      const escape = ESCAPES[part.escaping];
      return (request: RequestView, reply: ReplyInput | undefined) => {
        const value = compute(request, reply);
        const text = textOf(value);
        return text === undefined ? escape('', null) : escape(text, value);
      };
    }),
  );
  return {
    contentType,
    isTemplate: fixed === undefined,
    render(request, headers, reply) {
      setHeader(headers, 'content-type', contentType);
      if (fixed !== undefined) return fixed;
      // Values are escaped for this type, so a browser must not guess another.
      setHeader(headers, 'x-content-type-options', 'nosniff');
      return Buffer.from(pieces.map((piece) => piece(request, reply)).join(''));
    },
  };
}
