// What an expression needs of a proxy. An older one would take a name that it does not know for an error,
// and an error can skip a header or a limit's key, so the controller closes the rule there instead.
import type { ASTNode } from '@marcbachmann/cel-js';
import { ADDED_FUNCTIONS, addedFunction } from './extensions/declarations.ts';
import { allNodes, fieldsRead, selection } from './syntax.ts';

/** What the first release lacks. Every new field must be listed here. */
const ADDED_FIELDS: Record<string, readonly string[]> = {
  request: ['id', 'scheme', 'time', 'params'],
  route: ['namespace', 'name', 'rule', 'labels'],
  consumer: ['namespace', 'name', 'tier', 'scopes', 'attributes', 'key'],
  response: ['status', 'headers', 'json'],
  error: ['status', 'code', 'detail'],
};

const fieldNeed = (variable: string, field: string): string => `cel:${variable}.${field}`;
const functionNeed = (name: string): string => `cel:${name}()`;

export const ROUTE_LABELS = fieldNeed('route', 'labels');

export const CEL_CAPABILITIES: readonly string[] = [
  ...Object.entries(ADDED_FIELDS).flatMap(([variable, all]) => all.map((each) => fieldNeed(variable, each))),
  ...ADDED_FUNCTIONS.map(functionNeed),
];

/** Capabilities, such as `cel:route.labels`. */
export function needsOf(root: ASTNode): string[] {
  const nodes = allNodes(root);
  const isNamed = (field: string): boolean => nodes.some((node) => selection(node)?.name === field);
  const fields = fieldsRead(root).flatMap(({ variable, field }) => {
    const added = Object.hasOwn(ADDED_FIELDS, variable) ? ADDED_FIELDS[variable]! : [];
    // A variable that is passed on whole may have any field read, but `request` was so used in the first release.
    const mayRead = (each: string): boolean =>
      field === undefined ? variable !== 'request' || isNamed(each) : each === field;
    return added.filter(mayRead).map((each) => fieldNeed(variable, each));
  });
  const called = nodes.flatMap((node) => addedFunction(node) ?? []);
  return [...new Set([...fields, ...called.map(functionNeed)])];
}

export function readsConsumer(needs: readonly string[]): boolean {
  return needs.some((need) => need.startsWith('cel:consumer.'));
}

let gathered: Set<string> | undefined;

export function noteNeeds(needs: readonly string[]): void {
  for (const need of needs) gathered?.add(need);
}

/** Gives the needs of every expression that `compile` checks, so that no kind can forget one of its fields. */
export function gatherNeeds<Value>(compile: () => Value): { value: Value; needs: string[] } {
  const outer = gathered;
  const needs = (gathered = new Set<string>());
  try {
    return { value: compile(), needs: [...needs].sort() };
  } finally {
    gathered = outer;
  }
}

/** Spread it into a resource or a rule. */
export function requiring(needs: readonly string[] = []): { requires?: string[] } {
  return needs.length > 0 ? { requires: [...needs] } : {};
}
