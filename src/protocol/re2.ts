import { createRequire } from 'node:module';
import type { RE2JS } from 're2js';

const MAX_PATTERN_INSTRUCTIONS = 2000;

const require = createRequire(import.meta.url);

/** The library loads on first use, so that a config with no regular expression does not pay for it. */
export function compileRe2(source: string): RE2JS {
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
