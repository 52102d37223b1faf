import type { Pattern, SchemaId, SchemaNode } from '../../../../common/config/validation.ts';
import { readJson } from '../../../http/bodies/json.ts';
import { type Matcher, matcherOf, sourceOf } from './patterns.ts';
import { canonical } from './values.ts';

/** A node with its lists made ready for look-ups. All have the same shape, which keeps reading them fast. */
export interface Schema {
  readonly node: SchemaNode;
  readonly properties: ReadonlyMap<string, SchemaId> | undefined;
  /** The canonical forms of `enum`. */
  readonly choices: ReadonlySet<string> | undefined;
  readonly combines: boolean;
  readonly tracksEvaluated: boolean;
}

/** A policy's schemas. Each is prepared when a request first needs it. */
export class Schemas {
  readonly #nodes: readonly SchemaNode[];
  readonly #prepared: (Schema | undefined)[];
  readonly #matchers = { re2: new Map<string, Matcher>(), ecmaScript: new Map<string, Matcher>() };

  constructor(nodes: readonly SchemaNode[]) {
    this.#nodes = nodes;
    this.#prepared = nodes.map(() => undefined);
  }

  get(id: SchemaId): Schema {
    return (this.#prepared[id] ??= prepare(this.#nodes[id]!));
  }

  matcher(pattern: Pattern): Matcher {
    const matchers = this.#matchers[typeof pattern === 'string' ? 're2' : 'ecmaScript'];
    const source = sourceOf(pattern);
    return matchers.get(source) ?? matchers.set(source, matcherOf(pattern)).get(source)!;
  }
}

function prepare(node: SchemaNode): Schema {
  return {
    node,
    properties: node.properties && new Map(node.properties),
    choices: node.enum && new Set(node.enum.map((text) => canonical(readJson(text)))),
    combines: (node.allOf ?? node.anyOf ?? node.oneOf ?? node.not ?? node.condition) !== undefined,
    tracksEvaluated: (node.unevaluatedItems ?? node.unevaluatedProperties) !== undefined,
  };
}
