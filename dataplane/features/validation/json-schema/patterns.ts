import type { Pattern } from '../../../../common/config/validation.ts';
import { compileRe2 } from '../../../../common/re2.ts';
import { Search } from '../../../../common/regexp/match.ts';
import { parsePattern } from '../../../../common/regexp/parse.ts';
import { compileProgram } from '../../../../common/regexp/program.ts';

const INSTRUCTIONS_PER_STEP = 64;
// An anchored pattern starts in one place only, so few of its instructions are live at once.
const ANCHORED_INSTRUCTIONS_PER_STEP = 1024;
const MOVES_PER_STEP = 8;

const SPACES = String.raw`\t-\r\pZ\x{feff}`;
const NOT_SPACES = String.raw`\x00-\x08\x0e-\x1f!-\x9f\xa1-\x{167f}\x{1681}-\x{1fff}\x{200b}-\x{2027}\x{202a}-\x{202e}\x{2030}-\x{205e}\x{2060}-\x{2fff}\x{3001}-\x{fefe}\x{ff00}-\x{10ffff}`;
const RE2_TOKEN = /\\Q[^]*?(?:\\E|$)|\\[^]|\[\^?\]?(?:\[:\^?[a-z]+:\]|\\[^]|[^\]\\])*\]|\./g;

export interface Work {
  readonly stepsLeft: number;
  /** Throws once more is spent than was left. */
  spend(steps: number): void;
}

export type Matcher = (text: string, work: Work) => boolean;

export function sourceOf(pattern: Pattern): string {
  return typeof pattern === 'string' ? pattern : pattern.ecmaScript;
}

export function matcherOf(pattern: Pattern): Matcher {
  if (typeof pattern === 'string') {
    const compiled = compileRe2(withEcmaScriptClasses(pattern));
    const perStep = pattern.startsWith('^') ? ANCHORED_INSTRUCTIONS_PER_STEP : INSTRUCTIONS_PER_STEP;
    const perCharacter = Math.ceil(compiled.programSize() / perStep);
    return (text, work) => {
      work.spend(1 + text.length * perCharacter);
      return compiled.test(text);
    };
  }
  const program = compileProgram(parsePattern(pattern.ecmaScript));
  return (text, work) => {
    const moves = work.stepsLeft * MOVES_PER_STEP;
    const search = new Search(program, text, moves);
    const found = search.test();
    work.spend(found === undefined ? Infinity : 1 + (moves - search.movesLeft) / MOVES_PER_STEP);
    return found!;
  };
}

/** RE2's `\s` is ASCII only, and its `.` takes a carriage return. */
function withEcmaScriptClasses(source: string): string {
  const setsDotAll = /\(\?[a-zA-Z]*s/.test(source);
  return source.replace(RE2_TOKEN, (token) => {
    if (token === '.') return setsDotAll ? token : String.raw`[^\n\r\x{2028}\x{2029}]`;
    const isShorthand = token === '\\s' || token === '\\S';
    if (!isShorthand && !token.startsWith('[')) return token;
    // The original stays at each end, so that a hyphen beside it does not become a range.
    return (isShorthand ? `[${token}]` : token).replace(/\\[^]/g, (escape) => {
      if (escape === '\\s') return `\\s${SPACES}\\s`;
      return escape === '\\S' ? `\\d${NOT_SPACES}\\d` : escape;
    });
  });
}
