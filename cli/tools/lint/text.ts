import type { Condition } from '../../../controller/compile/core/contract.ts';
import type { CheckedObject, CheckResult } from '../../../controller/sources/files/check.ts';
import { formatProblem, printable } from '../../../controller/sources/files/problem.ts';
import { annotation } from '../output/annotations.ts';
import { counted, Page, toned } from '../output/terminal.ts';
import { isRouteKind } from '../../../controller/compile/core/api/routes.ts';
import { watchedKind } from '../../../controller/kinds.ts';

interface Status {
  conditions?: Condition[];
  parents?: { conditions: Condition[] }[];
  ancestors?: { conditions: Condition[] }[];
}

export function checkAnnotations({ problems, warnings }: CheckResult): string[] {
  return [
    ...problems.map((each) => annotation('error', each)),
    ...warnings.map((each) => annotation('warning', each)),
  ];
}

function summary({ kind, status }: CheckedObject, partial: boolean): string {
  const { conditions, parents = [], ancestors = [] } = status as Status;
  // Sluice's own policies sum up their ancestors in conditions of their own.
  const all = conditions ?? [...parents, ...ancestors].flatMap((entry) => entry.conditions);
  const served =
    /^(Gateway|GatewayClass|ListenerSet)$/.test(kind) || isRouteKind(kind) || watchedKind(kind)?.policy;
  if (!partial && all.length === 0 && served) return 'Valid, not served by Sluice';
  // Programmed is about a running proxy, and there is none.
  const shown = all.filter(({ type }) => type !== 'Programmed');
  const words = shown.map(({ type, status: holds, reason }) =>
    holds === 'True' ? type : `${type}=${holds} (${reason})`,
  );
  return [...new Set(words)].join(', ') || 'Valid';
}

export function checkText({ objects, problems, warnings, trusted }: CheckResult): string {
  const problemsOf = Map.groupBy(problems, ({ object }) => object);
  const rows = objects.map((object) => {
    const name = object.namespace ? `${object.namespace}/${object.name}` : object.name;
    const reasons = new Set(problemsOf.get(`${object.kind} ${name}`)?.map(({ reason }) => reason));
    const status =
      reasons.size > 0
        ? toned('bad', `FAILED: ${[...reasons].join(', ')}`)
        : toned('good', summary(object, trusted !== undefined));
    return [object.kind, name, status];
  });
  const page = new Page();
  if (rows.length > 0)
    page.table([['KIND', 'NAME', 'STATUS'].map((title) => toned('strong', title)), ...rows]).gap();
  for (const problem of problems) page.line(toned('bad', formatProblem(problem)));
  for (const each of warnings)
    page.line(toned('warn', formatProblem({ ...each, message: `warning: ${each.message}` })));
  if (trusted?.length) page.gap().line(printable(`Taken on trust: ${trusted.join(', ')}.`));
  const totals = [counted(objects.length, 'object'), counted(problems.length, 'problem')];
  if (warnings.length > 0) totals.push(counted(warnings.length, 'warning'));
  return String(page.gap().line(`${totals.join(', ')}.`));
}
