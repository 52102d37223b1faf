import { REPLY_VARIABLES } from '../../../common/cel/variables.ts';
import { checkExpression } from '../../../controller/compile/core/fields.ts';
import { attempt } from '../../../controller/compile/core/problems.ts';
import { describe } from '../../../controller/compile/core/store.ts';
import { type CheckResult, checkSnapshot } from '../../../controller/sources/files/check.ts';
import { describeObject } from '../../../controller/sources/files/document.ts';
import { type FileProblem, formatPath, inFileOrder } from '../../../controller/sources/files/problem.ts';
import { problemAt, readFiles } from '../../../controller/sources/files/reader.ts';
import { scan } from '../../../controller/sources/files/scan.ts';
import { type Snapshot, takeSnapshot } from '../../../controller/sources/files/snapshot.ts';
import { type Absent, absentReferences, typoWarnings } from './absent.ts';
import { sourcesIn } from './comparisons.ts';
import { withStandIns } from './stand-ins.ts';
import { findWarnings } from './warnings.ts';

/** Whether a problem says only that an object is absent, for which nothing could stand in. */
function isExcused({ field, reason, message }: FileProblem, own: Absent[] = []): boolean {
  if (field.startsWith('spec.targetSelectors')) return reason === 'TargetNotFound';
  // Nothing tells what an absent Service calls its ports.
  if (own[0]?.user.kind === 'EndpointSlice') return field.startsWith('ports');
  return (
    reason.endsWith('NotFound') &&
    own.some(({ at, id }) => field.startsWith(formatPath(at)) && message.includes(`${describe(id)} `))
  );
}

/** A policy compiles no further than a document that is absent, so its CEL is checked apart. */
function expressionProblems({ entries }: Snapshot, { userKey, user }: Absent): FileProblem[] {
  return sourcesIn(user.spec).flatMap(({ path, source }) => {
    const type = path.at(-1) === 'when' ? 'bool' : 'any';
    const { problem } = attempt(() => checkExpression(source, type, formatPath(path), REPLY_VARIABLES));
    return problem ? problemAt(entries.get(userKey)!, path, problem) : [];
  });
}

/** Checks some of a site's files, taking what they name and do not hold on trust. */
export async function checkPartial(paths: readonly string[]): Promise<CheckResult> {
  const reading = await readFiles(await scan(paths));
  const snapshot = takeSnapshot(reading);
  const absent = absentReferences(snapshot);
  const byUser = Map.groupBy(absent, ({ user }) => describeObject(user));
  const result = checkSnapshot(paths, await withStandIns(snapshot, absent), reading, (...input) =>
    findWarnings(...input, true),
  );

  const excused = new Set(result.problems.filter((each) => isExcused(each, byUser.get(each.object))));
  const stopped = [...excused].filter(({ reason }) => reason === 'ConfigMapNotFound');
  const problems = [
    ...result.problems.filter((each) => !excused.has(each)),
    ...stopped.flatMap(({ object }) => expressionProblems(snapshot, byUser.get(object)![0]!)),
  ];
  const unresolved = new Set(Array.from(excused, ({ object }) => object));
  // The routes that a policy applies to may be in other files, unless only a filter can name it.
  const warnings = result.warnings.filter(({ reason, field }) => reason !== 'Unattached' || field === 'spec');
  return {
    objects: result.objects.map((each) =>
      unresolved.has(`${each.kind} ${each.namespace}/${each.name}`) ? { ...each, status: {} } : each,
    ),
    problems: inFileOrder(problems),
    warnings: inFileOrder([...warnings, ...typoWarnings(snapshot, absent)]),
    trusted: [...new Set(absent.map(({ id }) => describe(id)))].sort(),
  };
}
