import { createRequire } from 'node:module';
import type { RE2JS } from 're2js';

const MAX_PATTERN_INSTRUCTIONS = 2000;

/** Far above any limit on a program, as the estimate can be too high. Compiling this many takes about 30 MB. */
const MAX_ESTIMATED_INSTRUCTIONS = 50_000;

const QUOTED = /\\Q(?<quoted>[^]*?)(?:\\E|$)/;
const ESCAPE = /\\[pPx]\{[^}]*\}|\\[^]/;
const CLASS = /\[\^?\]?(?:\[:\^?[a-z]+:\]|\\[^]|[^\]\\])*\]?/;
const REPEAT = /\{(?<min>\d+)(?:,(?<max>\d*))?\}/;
/** A repeat after one of these still applies to what came before it. */
const TRANSPARENT = /(?<transparent>\(\?[a-zA-Z-]*\)|[*+?])/;
const OPENING = /(?<opening>\((?:\?[\w<-]*[:>])?)/;
const TOKEN = new RegExp(
  [QUOTED, ESCAPE, CLASS, REPEAT, TRANSPARENT, OPENING, /[^]/].map(({ source }) => source).join('|'),
  'g',
);

export class PatternTooLarge extends Error {}

/** About the instructions of a pattern once its counted repeats are written out. */
function estimateInstructions(source: string): number {
  const outer: number[] = [];
  let total = 0;
  let last = 0;
  for (const { 0: token, groups = {} } of source.matchAll(TOKEN)) {
    const { quoted, min, max, transparent, opening } = groups;
    if (min !== undefined) {
      // RE2 refuses a count above 1,000 by itself, with a better message.
      const copies = Math.min(Math.max(Number(max || min), 1), 1001);
      total += last * (copies - 1);
      last *= copies;
    } else if (opening !== undefined) {
      outer.push(total);
      total++;
      last = 0;
    } else if (token === ')') {
      last = ++total - (outer.pop() ?? 0);
    } else if (transparent !== undefined || quoted === '') {
      total++;
      last++;
    } else {
      total += quoted?.length ?? 1;
      last = 1;
    }
  }
  return total;
}

const require = createRequire(import.meta.url);

/**
 * The library loads on first use, so that a config with no regular expression does not pay for it. A
 * program's size is known only once it is built, and 4 KB of repeats would build one of 300 MB.
 */
export function compileRe2(source: string): RE2JS {
  if (estimateInstructions(source) > MAX_ESTIMATED_INSTRUCTIONS) {
    throw new PatternTooLarge(`its repeats come to more than ${MAX_ESTIMATED_INSTRUCTIONS} instructions`);
  }
  return (require('re2js') as typeof import('re2js')).RE2JS.compile(source);
}

/** Also throws for a pattern that would cost too much for each character that it reads. */
export function compilePattern(source: string): RE2JS {
  const compiled = compileRe2(source);
  if (compiled.programSize() > MAX_PATTERN_INSTRUCTIONS) {
    throw new Error(`it compiles to more than ${MAX_PATTERN_INSTRUCTIONS} instructions`);
  }
  return compiled;
}
