import { CST, Lexer, Parser } from 'yaml';
import { LIMITS } from '../../../controller/sources/files/limits.ts';

/** The parser looks back at a list's last two items, of which one may be only a comma or a comment. */
const OPEN_ITEMS = 2;

function isAtKey(token: CST.Token | undefined, name: string): boolean {
  return CST.isCollection(token) && CST.resolveAsScalar(token.items.at(-1)?.key)?.value === name;
}

/**
 * True if `spec.cases` is plainly longer than `maxCases`. A document's tree takes a hundred times its size,
 * so this drops each case once it is counted, and stops early. The schema judges a list that is near the limit.
 */
export function hasSurplusCases(source: string, maxCases: number): boolean {
  if (source.length > LIMITS.documentBytes) return false;
  const parser = new Parser();
  let counted = 0;
  for (const lexeme of new Lexer().lex(source)) {
    Array.from(parser.next(lexeme));
    if (parser.stack.length > LIMITS.nesting) return false;
    const [, root, spec, cases] = parser.stack;
    if (!CST.isCollection(cases) || cases.items.length <= OPEN_ITEMS) continue;
    if (!isAtKey(root, 'spec') || !isAtKey(spec, 'cases')) continue;
    counted += cases.items.splice(0, cases.items.length - OPEN_ITEMS).length;
    if (counted >= maxCases) return true;
  }
  return false;
}
