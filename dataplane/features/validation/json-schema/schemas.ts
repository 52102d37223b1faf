import type { RE2JS } from 're2js';
import { compileRe2 } from '../../../../common/re2.ts';
import type { SchemaId, SchemaNode } from '../../../../common/config/validation.ts';
import { readJson } from '../../../http/bodies/json.ts';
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
  readonly #patterns = new Map<string, RE2JS>();

  constructor(nodes: readonly SchemaNode[]) {
    this.#nodes = nodes;
    this.#prepared = nodes.map(() => undefined);
  }

  get(id: SchemaId): Schema {
    return (this.#prepared[id] ??= prepare(this.#nodes[id]!));
  }

  pattern(source: string): RE2JS {
    let pattern = this.#patterns.get(source);
    if (pattern === undefined) {
      pattern = compileRe2(source);
      this.#patterns.set(source, pattern);
    }
    return pattern;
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
