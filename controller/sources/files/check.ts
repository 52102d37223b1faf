import { unmetRequests, unusableAddresses } from '../../compile/gateways/unmet-requests.ts';
import { Compilation } from './compilation.ts';
import { type FileProblem, fileProblem, inFileOrder, parsePath } from './problem.ts';
import { problemAt, readFiles, type Reading } from './reader.ts';
import { scan } from './scan.ts';
import { type Snapshot, takeSnapshot } from './snapshot.ts';

export interface CheckedObject {
  kind: string;
  /** Empty for a cluster-scoped kind. */
  namespace: string;
  name: string;
  /** What the controller would write. Empty for what it would leave alone or never see. */
  status: Record<string, unknown>;
}

export interface CheckResult {
  objects: CheckedObject[];
  problems: FileProblem[];
  /** What is accepted, and probably a mistake. */
  warnings: FileProblem[];
  /** With `--partial`: the objects that the files name and do not hold, as `Kind namespace/name`. */
  trusted?: string[];
}

type Lint = (
  snapshot: Snapshot,
  compilation: Compilation,
  problems: FileProblem[],
  reading: Reading,
) => FileProblem[];

/** Compiles the files as `sluice run` would, without binding a port or calling anything. */
export async function checkFiles(paths: readonly string[], lint?: Lint): Promise<CheckResult> {
  const reading = await readFiles(await scan(paths));
  return checkSnapshot(paths, takeSnapshot(reading), reading, lint);
}

/** What the controller would refuse to provision. `sluice run` provisions nothing, so it does not mind. */
function clusterProblems({ entries }: Snapshot, { infrastructure }: Compilation): FileProblem[] {
  return [...infrastructure].flatMap(([name, gateway]) => {
    const entry = entries.get(`Gateway/${name}`);
    if (!entry) return [];
    const problems = [...unmetRequests(gateway), ...unusableAddresses(gateway)];
    return problems.map((each) => problemAt(entry, parsePath(each.field), each));
  });
}

export function checkSnapshot(
  paths: readonly string[],
  snapshot: Snapshot,
  reading: Reading,
  lint?: Lint,
): CheckResult {
  const compilation = Compilation.offline(snapshot);
  const objects = [...snapshot.entries].flatMap(([key, { object }]) => {
    if (object === undefined) return [];
    const { name, namespace = '' } = object.metadata;
    return { kind: object.kind, namespace, name, status: compilation.reports.get(key)?.status ?? {} };
  });
  const problems = inFileOrder([
    ...compilation.problems(snapshot),
    ...clusterProblems(snapshot, compilation),
  ]);
  // A generator that failed before a pipe leaves nothing, which must not pass for a clean result.
  if (objects.length + problems.length === 0) {
    problems.push(fileProblem(paths.join(' '), 'there is no object here of a kind that Sluice reads'));
  }
  return { objects, problems, warnings: lint?.(snapshot, compilation, problems, reading) ?? [] };
}
