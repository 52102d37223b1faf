import type { Environment } from '@marcbachmann/cel-js';
import { fromJson } from './values.ts';

/** One request, as expressions see it. The maps are asked for only when an expression reads them. */
export interface ExpressionInput {
  method: string;
  host: string;
  path: string;
  ip: string;
  headers(): Map<string, string>;
  query(): Map<string, string>;
  identity:
    | {
        subject: string;
        scopes: readonly string[];
        claims: Readonly<Record<string, unknown>>;
        tier: string;
        method: string;
      }
    | undefined;
  graphql?: { complexity: number; depth: number } | undefined;
}

export const FIELDS = {
  request: {
    method: 'string',
    host: 'string',
    path: 'string',
    headers: 'map<string, string>',
    query: 'map<string, string>',
  },
  source: { ip: 'string' },
  identity: {
    subject: 'string',
    scopes: 'list<string>',
    claims: 'map<string, dyn>',
    tier: 'string',
    method: 'string',
  },
  graphql: { complexity: 'int', depth: 'int' },
};

class Request {
  readonly #input: ExpressionInput;
  #headers: Map<string, string> | undefined;
  #query: Map<string, string> | undefined;

  constructor(input: ExpressionInput) {
    this.#input = input;
  }
  get method(): string {
    return this.#input.method;
  }
  get host(): string {
    return this.#input.host;
  }
  get path(): string {
    return this.#input.path;
  }
  get headers(): Map<string, string> {
    return (this.#headers ??= this.#input.headers());
  }
  get query(): Map<string, string> {
    return (this.#query ??= this.#input.query());
  }
}

class Source {
  readonly ip: string;

  constructor(ip: string) {
    this.ip = ip;
  }
}

/** A cached token brings the same claims object on every request. */
const convertedClaims = new WeakMap<object, unknown>();

/** Every field is absent until the caller is known, so that `has(identity.subject)` tells. */
class Identity {
  readonly #identity: ExpressionInput['identity'];

  constructor(identity: ExpressionInput['identity']) {
    this.#identity = identity;
  }
  get subject(): string | undefined {
    return this.#identity?.subject;
  }
  get scopes(): readonly string[] | undefined {
    return this.#identity?.scopes;
  }
  get tier(): string | undefined {
    return this.#identity?.tier;
  }
  get method(): string | undefined {
    return this.#identity?.method;
  }
  get claims(): unknown {
    const claims = this.#identity?.claims;
    if (claims === undefined) return undefined;
    if (!convertedClaims.has(claims)) convertedClaims.set(claims, fromJson(claims));
    return convertedClaims.get(claims);
  }
}

/** Both fields are absent until a ValidationPolicy has measured the request. */
class GraphQL {
  readonly #measures: ExpressionInput['graphql'];

  constructor(measures: ExpressionInput['graphql']) {
    this.#measures = measures;
  }
  get complexity(): bigint | undefined {
    return this.#measures && BigInt(this.#measures.complexity);
  }
  get depth(): bigint | undefined {
    return this.#measures && BigInt(this.#measures.depth);
  }
}

export function declareVariables(environment: Environment): void {
  environment
    .registerType('Request', { ctor: Request, fields: FIELDS.request })
    .registerType('Source', { ctor: Source, fields: FIELDS.source })
    .registerType('Identity', { ctor: Identity, fields: FIELDS.identity })
    .registerType('GraphQL', { ctor: GraphQL, fields: FIELDS.graphql })
    .registerVariable('graphql', 'GraphQL')
    .registerVariable('request', 'Request')
    .registerVariable('source', 'Source')
    .registerVariable('identity', 'Identity');
}

export function bindVariables(input: ExpressionInput): Record<string, unknown> {
  return {
    request: new Request(input),
    source: new Source(input.ip),
    identity: new Identity(input.identity),
    graphql: new GraphQL(input.graphql),
  };
}
