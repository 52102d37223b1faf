import { createRequire } from 'node:module';
import type { Pattern } from '../../../common/config/validation.ts';
import { compileRe2 } from '../../../common/re2.ts';
import { parsePattern } from '../../../common/regexp/parse.ts';
import type { Place } from './place.ts';

const MAX_PATTERN_LENGTH = 4096;
const MAX_RE2_INSTRUCTIONS = 10_000;
/** RE2 would take these for other things: a backreference, and a class that is empty or full. */
const MISREAD_BY_RE2 = /(?<!\\)(?:\\\\)*(?:\\k<|\\[89]|\[\^?\](?![^[]*\]))/;

const require = createRequire(import.meta.url);

/** RE2 is preferred, as it never gives up, and every proxy has it. */
export function translatePattern(source: string, place: Place): Pattern {
  if (source.length > MAX_PATTERN_LENGTH) {
    throw place.fault(`write a pattern of at most ${MAX_PATTERN_LENGTH} characters`);
  }
  const { pattern, instructions } = forRe2(source) ?? { instructions: source.length };
  place.spend(instructions);
  if (pattern !== undefined && instructions <= MAX_RE2_INSTRUCTIONS) return pattern;
  try {
    parsePattern(source);
  } catch (error) {
    throw place.fault(`write an ECMAScript pattern: ${(error as Error).message.slice(0, 200)}`);
  }
  return { ecmaScript: source };
}

function forRe2(source: string): { pattern?: string; instructions: number } | undefined {
  if (MISREAD_BY_RE2.test(source)) return undefined;
  const { RE2JS } = require('re2js') as typeof import('re2js');
  try {
    const pattern = RE2JS.translateRegExp(source);
    return { pattern, instructions: compileRe2(pattern).programSize() };
  } catch {
    return undefined;
  }
}
