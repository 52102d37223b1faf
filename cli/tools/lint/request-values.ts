import { METHODS } from 'node:http';
import { GROUP } from '../../../crds/names.ts';
import { type FileProblem, quote } from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import { closest } from '../../../controller/sources/files/suggest.ts';
import { type Comparison, comparisonsIn, expressionsIn } from './comparisons.ts';
import { warningAt } from './served-rules.ts';

/** The value as a request would bring it. */
function spelling({ variable, value }: Comparison): string {
  if (variable === 'request.method') return closest(value, METHODS) ?? value.toUpperCase();
  if (variable === 'request.host') return value.toLowerCase().replace(/:\d+$/, '');
  return variable === 'request.path' && !/^[/*]/.test(value) ? `/${value}` : value;
}

/** Tests such as `request.method == 'delete'`, which give the same answer for every request. */
export function requestValueWarnings(snapshot: Snapshot): FileProblem[] {
  return [...snapshot.entries].flatMap(([key, { object }]) => {
    if (!object?.apiVersion.startsWith(`${GROUP}/`) || snapshot.invalid.has(key)) return [];
    return expressionsIn(object.spec)
      .flatMap(comparisonsIn)
      .flatMap((comparison) => {
        const { path, variable, value } = comparison;
        const meant = spelling(comparison);
        const message = `${variable} is not ${quote(value)} in any ordinary request; did you mean ${quote(meant)}?`;
        return meant === value ? [] : warningAt(snapshot, key, path, 'UnknownName', message);
      });
  });
}
