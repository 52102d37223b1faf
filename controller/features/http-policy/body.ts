import { isUtf8 } from 'node:buffer';
import type { BodyConfig, Escaping } from '../../../common/config/http-policy.ts';
import type { DocumentSpec } from '../../../crds/fields/common.ts';
import type { References } from '../../compile/core/contract.ts';
import { readDocument } from '../../compile/core/document.ts';
import { invalid } from '../../compile/core/problems.ts';
import { computed, type Moment } from './expressions.ts';

const MAX_BODY_BYTES = 2 ** 20;
const MAX_EXPRESSIONS = 64;
const BRACES = /^(['"])([{}]+)\1$/;
const STRING_OR_BRACE = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[{}'"]/gs;
const LITERAL = "write {{ '{{' }} for the braces themselves";

/** None for a type, such as a script, in which no one escaping is right everywhere. */
function escapingFor(essence: string): Escaping | undefined {
  if (/[/+]json$/.test(essence)) return 'jsonValue';
  if (/[/+](html|xml)$/.test(essence)) return 'markup';
  if (essence === 'application/x-www-form-urlencoded') return 'url';
  return essence === 'text/plain' ? 'none' : undefined;
}

/** Where the `}}` is that closes an expression, whose own strings and maps may hold braces. */
function expressionEnd(text: string, start: number): number {
  let depth = 0;
  STRING_OR_BRACE.lastIndex = start;
  for (let found; (found = STRING_OR_BRACE.exec(text));) {
    const [token] = found;
    if (token === "'" || token === '"') break;
    if (token === '{') depth++;
    else if (token === '}' && depth-- === 0) return text[found.index + 1] === '}' ? found.index : -1;
  }
  return -1;
}

function parseTemplate(text: string, essence: string, moment: Moment, field: string): BodyConfig['parts'] {
  const escaping = escapingFor(essence);
  const parts: BodyConfig['parts'] = [];
  let literal = '';
  let offset = 0;
  let inString = false;
  for (let open; (open = text.indexOf('{{', offset)) >= 0;) {
    const close = expressionEnd(text, open + 2);
    if (close < 0) {
      const line = text.slice(0, open).split('\n').length;
      throw invalid(field, `the {{ on line ${line} is not closed; close it with }}, or ${LITERAL}`);
    }
    const source = text.slice(open + 2, close).trim();
    const braces = BRACES.exec(source)?.[2];
    literal += text.slice(offset, open) + (braces ?? '');
    offset = close + 2;
    if (braces !== undefined) continue;
    if (escaping === undefined)
      throw invalid(
        field,
        `values cannot be escaped for ${essence}; use HTML, XML, JSON or text/plain, or ${LITERAL}`,
      );
    if (parts.length === 2 * MAX_EXPRESSIONS)
      throw invalid(field, `the body has more than ${MAX_EXPRESSIONS} expressions; remove some`);
    if (literal.replace(/\\.|[^"]/gs, '').length % 2 === 1) inString = !inString;
    parts.push(literal, {
      ...computed(source, 'any', moment, field),
      escaping: escaping === 'jsonValue' && inString ? 'jsonString' : escaping,
    });
    literal = '';
  }
  return [...parts, literal + text.slice(offset)];
}

export function compileBody(
  { contentType = 'text/plain', body }: { contentType?: string; body?: DocumentSpec },
  moment: Moment,
  references: References,
  at: string,
): BodyConfig {
  const field = `${at}.body`;
  const bytes = body === undefined ? Buffer.alloc(0) : readDocument(body, references, field);
  if (bytes.length > MAX_BODY_BYTES)
    throw invalid(field, 'the body is larger than 1Mi; shorten it, or serve it from a backend');
  if (!isUtf8(bytes)) return { contentType, parts: [], base64: bytes.toString('base64') };
  const text = bytes.toString();
  const essence = contentType.split(';')[0]!.trim().toLowerCase();
  const parts = parseTemplate(text, essence, moment, field);
  // A browser would take such text for Latin-1.
  const needsCharset = text.length < bytes.length && /^text\/[^;]*$/i.test(contentType);
  return { contentType: needsCharset ? `${contentType}; charset=utf-8` : contentType, parts };
}
