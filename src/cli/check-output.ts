import type { Condition } from '../controller/compile/contract.ts';
import type { CheckedObject, CheckResult } from '../controller/sources/files/check.ts';
import { formatProblem, printable } from '../controller/sources/files/problem.ts';
import { counted } from './plural.ts';

interface Status {
  conditions?: Condition[];
  parents?: { conditions: Condition[] }[];
}

export function checkJson(result: CheckResult): string {
  return JSON.stringify(result, undefined, 2);
}

function summary({ kind, status }: CheckedObject): string {
  const { conditions = [], parents = [] } = status as Status;
  const all = [...conditions, ...parents.flatMap((parent) => parent.conditions)];
  if (all.length === 0 && /Gateway(Class)?$|Route$|ListenerSet|Policy$/.test(kind))
    return 'Valid, not served by Sluice';
  // Programmed is about a running proxy, and there is none.
  const shown = all.filter(({ type }) => type !== 'Programmed');
  const words = shown.map(({ type, status: holds, reason }) =>
    holds === 'True' ? type : `${type}=${holds} (${reason})`,
  );
  return [...new Set(words)].join(', ') || 'Valid';
}

export function checkText({ objects, problems }: CheckResult): string {
  const problemsOf = Map.groupBy(problems, ({ object }) => object);
  const rows = objects.map((object) => {
    const name = printable(object.namespace ? `${object.namespace}/${object.name}` : object.name);
    const reasons = new Set(problemsOf.get(`${object.kind} ${name}`)?.map(({ reason }) => reason));
    return {
      kind: object.kind,
      name,
      status: reasons.size > 0 ? `FAILED: ${[...reasons].join(', ')}` : summary(object),
    };
  });
  const width = (column: 'kind' | 'name'): number =>
    rows.reduce((most, row) => Math.max(most, row[column].length), 4);
  const [kindWidth, nameWidth] = [width('kind'), Math.min(width('name'), 60)];
  const table = (rows.length > 0 ? [{ kind: 'KIND', name: 'NAME', status: 'STATUS' }, ...rows] : []).map(
    ({ kind, name, status }) => `${kind.padEnd(kindWidth)}  ${name.padEnd(nameWidth)}  ${status}`,
  );
  const total = `${counted(objects.length, 'object')}, ${counted(problems.length, 'problem')}.`;
  return [table.join('\n'), problems.map(formatProblem).join('\n'), total].filter(Boolean).join('\n\n');
}
