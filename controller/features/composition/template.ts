import type { TemplatePart } from '../../../common/config/composition.ts';
import { normalisePath } from '../../../common/net/path.ts';
import { invalid } from '../../compile/core/problems.ts';

/** A CEL string, in which a brace is only text, or else one character. */
const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|./gsy;
const QUERY = /^(?:[\w\-.~!$&'()*+,;=:@/?[\]]|%[\dA-Fa-f]{2})*$/;

/** The index of the brace that closes the one at `start`. */
function closingBrace(text: string, start: number): number | undefined {
  let depth = 0;
  for (const { 0: token, index } of text.slice(start).matchAll(TOKEN)) {
    if (token === '{') depth++;
    else if (token === '}' && --depth === 0) return start + index;
  }
  return undefined;
}

function sample(parts: TemplatePart[]): string {
  return parts.map((part) => (typeof part === 'string' ? part : 'x')).join('');
}

/** Splits a call's `path` at its braces, and at the first `?` outside them. */
export function parseTemplate(text: string, field: string): { path: TemplatePart[]; search: TemplatePart[] } {
  const path: TemplatePart[] = [];
  const search: TemplatePart[] = [];
  let parts = path;
  for (let at = 0; at < text.length;) {
    if (text[at] === '{') {
      const end = closingBrace(text, at);
      if (end === undefined) throw invalid(field, `the { at character ${at + 1} is never closed; add a }`);
      parts.push({ expression: text.slice(at + 1, end) });
      at = end + 1;
    } else {
      if (text[at] === '?') parts = search;
      const [literal] = /^.[^{?]*/s.exec(text.slice(at))!;
      parts.push(literal);
      at += literal.length;
    }
  }
  if (normalisePath(sample(path)) !== sample(path)) {
    const message =
      'start with "/", have no "//", "." or ".." segment, and percent-encode only what needs it';
    throw invalid(field, message);
  }
  if (!QUERY.test(sample(search))) throw invalid(field, 'percent-encode the special characters of the query');
  return { path, search };
}
