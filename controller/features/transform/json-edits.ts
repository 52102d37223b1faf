import type { JsonEditsSpec } from '../../../crds/transform/json.ts';
import type { JsonEditsConfig, JsonPath } from '../../../common/config/transform.ts';
import { invalid } from '../../compile/core/problems.ts';
import { checkExpression } from '../../compile/core/fields.ts';

const MAX_STEPS = 32;
const STEP = /\[\*\]|\["([^"]*)"\]|(?:^|(?<=.)\.)(\*\*?|[^.[\]*"\s]+)/y;

function parseJsonPath(text: string, field: string): JsonPath {
  const path: JsonPath = [];
  for (let at = 0; at < text.length; at = STEP.lastIndex) {
    STEP.lastIndex = at;
    const match = STEP.exec(text);
    if (match === null || /^\$[.[]/.test(text)) {
      throw invalid(
        field,
        `The path is not valid at character ${at + 1}. Write it as a.b, a[*].b, a.*, **.b or a["b.c"]`,
      );
    }
    const [, quoted, bare] = match;
    if (bare === '*' || bare === '**') path.push(bare);
    else if ((quoted ?? bare) !== undefined) path.push({ name: quoted ?? bare! });
  }
  if (path.length === 0 || path.at(-1) === '**') throw invalid(field, 'End the path with a name or "*"');
  if (path.length > MAX_STEPS) throw invalid(field, `The path has more than ${MAX_STEPS} steps. Shorten it`);
  return path;
}

function namedField(text: string, field: string): { parent: JsonPath; name: string } {
  const parent = parseJsonPath(text, field);
  const last = parent.pop()!;
  if (typeof last === 'string' || text.endsWith('[*]') || parent.includes('**')) {
    throw invalid(field, 'End the path with a name, and use no "**" in it');
  }
  return { parent, name: last.name };
}

export function compileJsonEdits(spec: JsonEditsSpec, field: string): JsonEditsConfig {
  const { keep, remove = [], mask = [], rename = [], set = [] } = spec;
  let personal = false;
  function checked(source: string, type: 'bool' | 'any', at: string): string {
    const { readsCaller } = checkExpression(source, type, `${field}.${at}`);
    personal ||= readsCaller;
    return source;
  }
  const condition = (source: string | undefined, at: string): string | undefined =>
    source && checked(source, 'bool', at);

  const edits = {
    when: condition(spec.when, 'when'),
    keep: keep?.map((path, i) => parseJsonPath(path, `${field}.keep[${i}]`)),
    remove: remove.map((path, i) => parseJsonPath(path, `${field}.remove[${i}]`)),
    mask: mask.map(({ path, keepLast = 0, when }, i) => ({
      path: parseJsonPath(path, `${field}.mask[${i}].path`),
      keepLast,
      when: condition(when, `mask[${i}].when`),
    })),
    rename: rename.map(({ path, to, when }, i) => ({
      ...namedField(path, `${field}.rename[${i}].path`),
      to,
      when: condition(when, `rename[${i}].when`),
    })),
    set: set.map(({ path, value, when }, i) => ({
      ...namedField(path, `${field}.set[${i}].path`),
      value: checked(value, 'any', `set[${i}].value`),
      when: condition(when, `set[${i}].when`),
    })),
  };
  return { ...edits, personal };
}
