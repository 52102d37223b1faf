import { normalisePath } from '../../../common/net/path.ts';
import type { PathTemplate } from '../../../common/config/transform.ts';

/** Its message says what is wrong, and leaves the place to whoever catches it. */
export class TemplateError extends Error {}

const PIECE = /\/(?:\{([A-Za-z_][\w.]*)(?:=([^{}]+))?\}|([^/{}:]+))/y;
const VERB = /^(:[\w\-.~]+)?$/;

function segmentOf(text: string): string {
  if (text === '*' || text === '**') return text;
  const normal = text.includes('*') ? undefined : normalisePath(`/${text}`)?.slice(1);
  if (!normal) throw new TemplateError(`"${text}" is not a path segment`);
  return normal;
}

/** Reads the template syntax of google/api/http.proto. */
export function parsePathTemplate(text: string): PathTemplate {
  if (text === '/') return { segments: [''], variables: [], verb: '' };
  const segments: string[] = [];
  const variables: PathTemplate['variables'] = [];
  let at = (PIECE.lastIndex = 0);
  for (let match; (match = PIECE.exec(text)) !== null; at = PIECE.lastIndex) {
    const [, name, pattern = '*', plain] = match;
    const start = segments.length;
    segments.push(...(plain ?? pattern).split('/').map(segmentOf));
    if (name === undefined) continue;
    if (variables.some((other) => other.name === name)) throw new TemplateError(`it binds ${name} twice`);
    variables.push({ name, start, end: segments.length });
  }
  const verb = text.slice(at);
  if (at === 0 || !VERB.test(verb)) throw new TemplateError(`it is malformed at character ${at + 1}`);
  if (segments.slice(0, -1).includes('**')) throw new TemplateError('"**" must be its last segment');
  return { segments, variables, verb };
}

/** Sorts a verb before none, then from the left a literal before `*`, and `*` before `**`. */
export function bySpecificity(a: PathTemplate, b: PathTemplate): number {
  const rank = ({ verb, segments }: PathTemplate): string =>
    (verb ? '0' : '1') + segments.map((segment) => ['*', '**'].indexOf(segment) + 1).join('');
  return Number(rank(a) > rank(b)) - Number(rank(a) < rank(b));
}
