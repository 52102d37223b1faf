// The extensions as the type checker sees them. Their code is in `implement.ts`, which only a proxy loads.
import type { ASTNode, Environment } from '@marcbachmann/cel-js';
import { declareComprehensions, iterationVariables, TWO_VARIABLE_MACROS } from './comprehension-types.ts';
import { Cidr, Ip, Url } from './types.ts';

const MAX_VARIADIC = 16;
const NAMESPACES = ['base64', 'ip', 'lists', 'math', 'sets', 'strings'];
const TYPES = { 'net.IP': Ip, 'net.CIDR': Cidr, 'kubernetes.URL': Url };

const each = (names: string, signature: (name: string) => string | string[]): string[] =>
  names.split(' ').flatMap(signature);

// A result that follows its operand's type is `dyn`. For a `dyn` operand the checker would take the first
// overload's result on trust.
const SIGNATURES = [
  'string.charAt(int): string',
  'string.replace(string, string): string',
  'string.replace(string, string, int): string',
  'string.reverse(): string',
  'string.format(list): string',
  'strings.quote(string): string',
  'string.find(string): string',
  'string.findAll(string): list<string>',
  'string.findAll(string, int): list<string>',

  ...each('distinct flatten reverse sort', (name) => `list.${name}(): list`),
  ...each('min max sum', (name) => `list.${name}(): dyn`),
  ...each('first last', (name) => `list.${name}(): optional<dyn>`),
  ...each('indexOf lastIndexOf', (name) => `list.${name}(dyn): int`),
  'list.flatten(int): list',
  'list.slice(int, int): list',
  'list.isSorted(): bool',
  'lists.range(int): list<int>',
  ...each('contains equivalent intersects', (name) => `sets.${name}(list, list): bool`),

  ...each('greatest least', (name) =>
    Array.from({ length: MAX_VARIADIC }, (_, i) => `math.${name}(dyn${', dyn'.repeat(i)}): dyn`),
  ),
  ...each('ceil floor round trunc', (name) => `math.${name}(double): double`),
  ...each('isInf isNaN isFinite', (name) => `math.${name}(double): bool`),
  ...each('abs sign bitNot', (name) => `math.${name}(dyn): dyn`),
  ...each('bitAnd bitOr bitXor', (name) => `math.${name}(dyn, dyn): dyn`),
  ...each('bitShiftLeft bitShiftRight', (name) => `math.${name}(dyn, int): dyn`),
  'math.sqrt(dyn): double',

  'base64.encode(bytes): string',
  'base64.decode(string): bytes',

  'url(string): kubernetes.URL',
  ...each('isURL isIP isCIDR ip.isCanonical', (name) => `${name}(string): bool`),
  ...each('Scheme Host Hostname Port EscapedPath', (part) => `kubernetes.URL.get${part}(): string`),
  'kubernetes.URL.getQuery(): map<string, list<string>>',

  'ip(string): net.IP',
  'net.IP.family(): int',
  ...each(
    'Unspecified Loopback LinkLocalMulticast LinkLocalUnicast GlobalUnicast',
    (kind) => `net.IP.is${kind}(): bool`,
  ),
  'cidr(string): net.CIDR',
  ...each('string net.IP', (type) => `net.CIDR.containsIP(${type}): bool`),
  ...each('string net.CIDR', (type) => `net.CIDR.containsCIDR(${type}): bool`),
  'net.CIDR.ip(): net.IP',
  'net.CIDR.masked(): net.CIDR',
  'net.CIDR.prefixLength(): int',
];

/** By the name in the call, so `base64.encode(x)` is `encode`. */
export const ADDED_FUNCTIONS: readonly string[] = [
  ...new Set([...SIGNATURES.map((text) => /(\w+)\(/.exec(text)![1]!), ...TWO_VARIABLE_MACROS, 'sortBy']),
];

export function declareExtensions(environment: Environment): void {
  const unimplemented = (): never => {
    throw new Error('No such overload');
  };
  for (const name of NAMESPACES) {
    const ctor = class {};
    environment.registerType(name, { ctor, fields: {} }).registerConstant(name, name, new ctor());
  }
  for (const [name, ctor] of Object.entries(TYPES))
    environment
      .registerType(name, { ctor, fields: {} })
      .registerOperator(`${name} == ${name}`, unimplemented);
  for (const signature of SIGNATURES) environment.registerFunction(signature, unimplemented);
  for (const type of ['net.IP', 'net.CIDR'])
    environment.registerFunction(`string(${type}): string`, ({ text }: Ip | Cidr) => text);
  declareComprehensions(environment);
}

function kindOf(node: ASTNode | undefined): string | undefined {
  return (node as { checkedType?: { type: string } } | undefined)?.checkedType?.type;
}

/** The extension that a checked node calls, if any. Some share a name with a standard function. */
export function addedFunction(node: ASTNode): string | undefined {
  if (node.op !== 'call' && node.op !== 'rcall') return undefined;
  const [name] = node.args;
  if (!ADDED_FUNCTIONS.includes(name)) return undefined;
  if (node.op === 'call') return name;
  const [, receiver, operands] = node.args;
  if (name === 'contains') return operands.length === 2 ? name : undefined;
  if (['all', 'exists', 'exists_one'].includes(name))
    return iterationVariables(node) === 2 ? name : undefined;
  if (name !== 'indexOf' && name !== 'lastIndexOf') return name;
  // A claim that is searched for a string may be a string itself, which every release can search.
  const mayBeText = (each: ASTNode | undefined): boolean => ['string', 'dyn'].includes(kindOf(each) ?? 'dyn');
  return mayBeText(receiver) && mayBeText(operands[0]) ? undefined : name;
}

const LITERALS = new Map<string, { parse(text: string): unknown; example: string }>([
  ['ip', { parse: Ip.parse, example: 'an address, such as 192.0.2.1' }],
  ['containsIP', { parse: Ip.parse, example: 'an address, such as 192.0.2.1' }],
  ['cidr', { parse: Cidr.parse, example: 'a range, such as 192.0.2.0/24' }],
  ['containsCIDR', { parse: Cidr.parse, example: 'a range, such as 192.0.2.0/24' }],
]);

/** A mistyped address would otherwise be an error on every request. */
export function addressFault(node: ASTNode): string | undefined {
  if (node.op !== 'call' && node.op !== 'rcall') return undefined;
  const literal = LITERALS.get(node.args[0]);
  const [operand] = node.op === 'call' ? node.args[1] : node.args[2];
  if (literal === undefined || operand?.op !== 'value' || typeof operand.args !== 'string') return undefined;
  return literal.parse(operand.args) ? undefined : `${node.args[0]}() takes ${literal.example}`;
}
