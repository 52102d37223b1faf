import type { PathTemplate } from '../../../common/config/transform.ts';
import { invalidRequest } from './problems.ts';

/** The segments of a normalised path, if it fits the template. */
export function matchTemplate({ segments, verb }: PathTemplate, path: string): string[] | undefined {
  if (!path.endsWith(verb)) return undefined;
  const given = path.slice(1, path.length - verb.length).split('/');
  const open = segments.at(-1) === '**';
  if (open ? given.length < segments.length - 1 : given.length !== segments.length) return undefined;
  const fits = segments.every(
    (segment, i) => segment === '**' || (segment === '*' ? given[i] !== '' : segment === given[i]),
  );
  return fits ? given : undefined;
}

/** A variable of several segments keeps `%2F`, so that the backend can tell it from a separator. */
export function templateValues({ segments, variables }: PathTemplate, given: string[]): Map<string, string> {
  const values = new Map<string, string>();
  for (const { name, start, end } of variables) {
    const open = segments[end - 1] === '**';
    const text = given.slice(start, open ? undefined : end).join('/');
    try {
      values.set(name, decodeURIComponent(open || end - start > 1 ? text.replaceAll('%2F', '%252F') : text));
    } catch {
      throw invalidRequest(`path.${name}`, 'is not valid UTF-8');
    }
  }
  return values;
}
