import type { ASTNode, Environment } from '@marcbachmann/cel-js';

// The parts of the library's checker that its types leave out.
interface Type {
  kind: string;
  name: string;
  keyType: Type;
  valueType: Type;
  hasPlaceholderType: boolean;
  isDynOrBool(): boolean;
}
export interface Scope {
  forkWithVariable(name: string, type: Type): Scope;
  reuse(parent: unknown): Scope;
  setIterValue(value: unknown, evaluator: unknown): Scope;
}
interface Checker {
  check(node: ASTNode, scope: Scope): Type;
  getType(name: string): Type;
  createError(code: string, message: string, node: ASTNode): Error;
}

/** What the library keeps for one use of a macro. */
export interface Comprehension {
  name: string;
  range: ASTNode;
  variables: ASTNode[];
  filter: ASTNode | undefined;
  body: ASTNode;
  /** One for each variable, once it is checked. */
  scopes: Scope[];
}

const QUANTIFIERS = ['all', 'exists', 'exists_one', 'existsOne'];
const TRANSFORMS = ['transformList', 'transformMap', 'transformMapEntry'];
export const TWO_VARIABLE_MACROS = [...QUANTIFIERS, ...TRANSFORMS];

/** How many variables a node binds, if it is one of these macros, and else 0. */
export function iterationVariables(node: ASTNode): number {
  if (node.op !== 'rcall') return 0;
  const [name, , operands] = node.args;
  if (name === 'sortBy') return 1;
  return TWO_VARIABLE_MACROS.includes(name) && operands.length > 2 ? 2 : 0;
}

function typeCheck(checker: Checker, macro: Comprehension, outer: Scope): Type {
  const { name, variables, filter, body } = macro;
  const refuse = (message: string, node: ASTNode): never => {
    throw checker.createError('invalid_macro_argument', `${name}() ${message}`, node);
  };
  const dyn = checker.getType('dyn');
  // An empty literal's items have no type yet.
  const known = (type: Type): Type => (type.hasPlaceholderType ? dyn : type);

  const range = checker.check(macro.range, outer);
  const ranges = name === 'sortBy' ? ['list'] : ['list', 'map'];
  if (range.kind !== 'dyn' && !ranges.includes(range.kind))
    refuse(`takes a ${ranges.join(' or a ')}, not ${range.name}`, macro.range);
  const key =
    range.kind === 'list' ? checker.getType('int') : range.kind === 'map' ? known(range.keyType) : dyn;
  const item = range.kind === 'dyn' ? dyn : known(range.valueType);

  let scope = outer;
  macro.scopes = variables.map((variable, i) => {
    if (variable.op !== 'id' || (i > 0 && variable.args === variables[0]!.args))
      return refuse('takes a name of its own for each variable', variable);
    return (scope = scope.forkWithVariable(variable.args, i === variables.length - 1 ? item : key));
  });
  const condition = QUANTIFIERS.includes(name) ? body : filter;
  if (condition && !checker.check(condition, scope).isDynOrBool()) refuse('takes a bool here', condition);
  const result = known(checker.check(body, scope));

  if (name === 'sortBy') return checker.getType(`list<${item.name}>`);
  if (name === 'transformList') return checker.getType(`list<${result.name}>`);
  if (name === 'transformMap') return checker.getType(`map<${key.name}, ${result.name}>`);
  if (name !== 'transformMapEntry') return checker.getType('bool');
  if (result.kind === 'map') return result;
  return result.kind === 'dyn' ? checker.getType('map') : refuse('takes a map here', body);
}

export function declareComprehensions(environment: Environment): void {
  const declare = (name: string, variables: number, expressions: number): void => {
    const operands = Array.from({ length: variables + expressions }, () => 'ast').join(', ');
    environment.registerFunction(
      `list.${name}(${operands}): dyn`,
      ({ receiver, args }: { receiver: ASTNode; args: ASTNode[] }) => ({
        name,
        range: receiver,
        variables: args.slice(0, variables),
        filter: expressions === 2 ? args.at(-2) : undefined,
        body: args.at(-1),
        async: false,
        typeCheck,
        evaluate(): never {
          throw new Error(`${name}() is not implemented`);
        },
      }),
    );
  };
  declare('sortBy', 1, 1);
  for (const name of TWO_VARIABLE_MACROS) declare(name, 2, 1);
  for (const name of TRANSFORMS) declare(name, 2, 2);
}
