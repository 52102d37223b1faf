import type { Mutator } from '../engine/mutator.ts';

type Container = Record<string, unknown>;
type Place = [parent: Container, key: string];

const NUMBERS = [0, -1, 1, 0.5, 65_536, 2 ** 31, 1e300];
const ODD_VALUES = [null, true, '', '__proto__', 'constructor', [], [null], {}, ...NUMBERS];

function placesIn(value: unknown): Place[] {
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([key, child]) => [
    [value as Container, key] as Place,
    ...placesIn(child),
  ]);
}

function parseLines(text: string): unknown[] {
  try {
    return text
      .trimEnd()
      .split('\n')
      .map((line): unknown => JSON.parse(line));
  } catch {
    return [];
  }
}

/** Changes one value in lines of JSON, which stay JSON. `undefined` if they were not. */
export function mutateJsonLines(text: string, mutator: Mutator): string | undefined {
  const { random } = mutator;
  const lines = parseLines(text);
  const donors = placesIn(parseLines(mutator.other()));
  if (lines.length === 0 || donors.length === 0) return undefined;
  const [parent, key] = random.pick(placesIn(lines));
  const old = parent[key];
  const [donor, donorKey] = random.pick(donors);
  const namesakes = donors.filter(([, name]) => name === key).map(([each]) => each[key]);
  const choice = random.below(8);

  if (choice === 0 && Array.isArray(parent)) parent.splice(Number(key), 1);
  else if (choice === 0) delete parent[key];
  else if (choice === 1) parent[key] = random.pick(ODD_VALUES);
  else if (choice === 2) parent[Array.isArray(parent) ? parent.length : donorKey] = donor[donorKey];
  else if (choice > 4 && typeof old === 'string') parent[key] = mutator.mutate(old);
  else if (choice > 4 && typeof old === 'number') parent[key] = random.pick(NUMBERS);
  else if (Array.isArray(old)) parent[key] = [...old, ...[random.pick([...namesakes, old])].flat()];
  else parent[key] = random.pick([...namesakes, donor[donorKey]]);
  return lines.map((line) => `${JSON.stringify(line)}\n`).join('');
}
