import { type OperationConfig, splitTemplate } from '../../../../common/config/validation.ts';
import { addField, percentDecode } from '../fields.ts';
import { methodNotAllowed, ProblemError } from '../../../http/problems.ts';

const UNKNOWN_PATH = { status: 404, code: 'unknown_operation', detail: 'The API has no such path.' };

interface Branch {
  literals: Map<string, Branch>;
  /** Segments with parameters, by the literal text around them. The more of that text, the earlier. */
  templates: { literals: string[]; branch: Branch }[];
  operations: Map<string, OperationConfig[]>;
}

export interface FoundOperation {
  /** Several if their paths differ only in the names of parameters. */
  operations: OperationConfig[];
  /** The decoded values of the path's parameters, in order. */
  values: string[];
}

function newBranch(): Branch {
  return { literals: new Map(), templates: [], operations: new Map() };
}

/** A tree of path segments, so that finding an operation does not depend on how many there are. */
export class OperationIndex {
  readonly #root = newBranch();

  constructor(operations: readonly OperationConfig[]) {
    for (const operation of operations) {
      for (const base of operation.basePaths) this.#add(base + operation.path, operation);
      // The root of an API is commonly asked for without the slash after its base path.
      if (operation.path === '/') for (const base of operation.basePaths) this.#add(base, operation);
    }
  }

  /** A literal segment wins over a parameter. Throws the 404 or 405 if nothing matches. */
  find(method: string, path: string): FoundOperation {
    // Backends route on decoded text, so `%3A` must not slip past a literal `:` into a parameter.
    const segments = path.split('/').map((segment) => percentDecode(segment, ['path']));
    const allowed = new Set<string>();
    const search = (branch: Branch, depth: number, values: string[]): FoundOperation | undefined => {
      const segment = segments[depth];
      if (segment === undefined) {
        const { operations } = branch;
        const matching = operations.get(method) ?? (method === 'HEAD' ? operations.get('GET') : undefined);
        if (matching === undefined) for (const name of operations.keys()) allowed.add(name);
        return matching && { operations: matching, values };
      }
      const literal = branch.literals.get(segment);
      let found = literal && search(literal, depth + 1, values);
      for (const template of branch.templates) {
        if (found) break;
        const captured = capture(template.literals, segment);
        found = captured && search(template.branch, depth + 1, [...values, ...captured]);
      }
      return found;
    };
    const found = search(this.#root, 0, []);
    if (found) return found;
    throw allowed.size > 0 ? methodNotAllowed(allowed) : new ProblemError(UNKNOWN_PATH);
  }

  #add(template: string, operation: OperationConfig): void {
    const leaf = template.split('/').reduce(descend, this.#root);
    addField(leaf.operations, operation.method, operation);
  }
}

function descend(branch: Branch, segment: string): Branch {
  const literals = splitTemplate(segment)
    .filter((_, index) => index % 2 === 0)
    .map(decodeLiteral);
  if (literals.length === 1) {
    const next = branch.literals.get(literals[0]!) ?? newBranch();
    branch.literals.set(literals[0]!, next);
    return next;
  }
  const known = branch.templates.find((template) => template.literals.join('{}') === literals.join('{}'));
  if (known) return known.branch;
  const next = newBranch();
  branch.templates.push({ literals, branch: next });
  branch.templates.sort((a, b) => b.literals.join('').length - a.literals.join('').length);
  return next;
}

function decodeLiteral(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Each parameter takes at least one character, and ends where the next literal first appears. */
function capture(literals: readonly string[], segment: string): string[] | undefined {
  if (!segment.startsWith(literals[0]!) || !segment.endsWith(literals.at(-1)!)) return undefined;
  const values: string[] = [];
  let start = literals[0]!.length;
  for (let i = 1; i < literals.length; i++) {
    const literal = literals[i]!;
    const end =
      i === literals.length - 1 ? segment.length - literal.length : segment.indexOf(literal, start + 1);
    if (end <= start) return undefined;
    values.push(segment.slice(start, end));
    start = end + literal.length;
  }
  return values;
}
