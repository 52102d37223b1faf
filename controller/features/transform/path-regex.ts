import type { TransformPolicySpec } from '../../../crds/transform/schema.ts';
import { compilePattern } from '../../../common/re2.ts';
import type { PathRegexConfig } from '../../../common/config/transform.ts';
import { invalid } from '../../compile/core/problems.ts';

const FIELD = 'spec.pathRegex';
const PART = /\$(\d)|\$\{(\w+)\}|(?:[\w\-.~!&'()*+,;=:@/]|%[\dA-Fa-f]{2})+/y;

export function compilePathRegex(spec: NonNullable<TransformPolicySpec['pathRegex']>): PathRegexConfig {
  const { pattern, replacement: text } = spec;
  let regex;
  try {
    regex = compilePattern(pattern);
  } catch (error) {
    throw invalid(`${FIELD}.pattern`, `The pattern is not valid RE2: ${(error as Error).message}`);
  }
  const fault = (message: string): Error => invalid(`${FIELD}.replacement`, message);
  if (/\/\.\.?(\/|$)/.test(text)) throw fault('The replacement has a "." or ".." segment. Remove it');

  const named = new Map(Object.entries(regex.namedGroups() as Record<string, number>));
  const replacement: PathRegexConfig['replacement'] = [];
  for (let at = 0; at < text.length; at = PART.lastIndex) {
    PART.lastIndex = at;
    const match = PART.exec(text);
    if (match === null) {
      throw fault(`Character ${at + 1} cannot be in a path. Percent-encode it, or write a group as $1`);
    }
    const name = match[1] ?? match[2];
    const group = name === undefined ? undefined : (named.get(name) ?? Number(name));
    if (group !== undefined && !(Number.isInteger(group) && group <= regex.groupCount())) {
      throw fault(`The pattern has no group ${name}. Add it, or name another`);
    }
    replacement.push(group ?? match[0]);
  }
  return { pattern, replacement };
}
