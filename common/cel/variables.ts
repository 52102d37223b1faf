import type { Environment } from '@marcbachmann/cel-js';
import { fromJson } from './values.ts';

export const REPLY_VARIABLES = ['response', 'error'] as const;
export type ReplyVariable = (typeof REPLY_VARIABLES)[number];

/** What exists only once a request is being answered. */
export interface ReplyInput {
  /** `json` gives the parsed body, or `undefined`. */
  response?: { status: number; headers(): Map<string, string>; json?(): unknown } | undefined;
  error?: { status: number; code: string; detail: string } | undefined;
}

interface RouteInput {
  namespace: string;
  name: string;
  rule: string;
  labels: Readonly<Record<string, string>>;
}

interface ConsumerInput {
  namespace: string;
  name: string;
  tier: string;
  scopes: readonly string[];
  attributes: Readonly<Record<string, string>>;
  key: string | undefined;
}

/** One request, as expressions see it. The maps are asked for only when an expression reads them. */
export interface ExpressionInput extends ReplyInput {
  id: string;
  scheme: string;
  method: string;
  host: string;
  path: string;
  ip: string;
  headers(): Map<string, string>;
  query(): Map<string, string>;
  params(): Map<string, string>;
  time(): Date;
  route(): RouteInput | undefined;
  consumer(): ConsumerInput | undefined;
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
    params: 'map<string, string>',
    id: 'string',
    scheme: 'string',
    time: 'google.protobuf.Timestamp',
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
  route: { namespace: 'string', name: 'string', rule: 'string', labels: 'map<string, string>' },
  consumer: {
    namespace: 'string',
    name: 'string',
    tier: 'string',
    scopes: 'list<string>',
    attributes: 'map<string, string>',
    key: 'string',
  },
  response: { status: 'int', headers: 'map<string, string>', json: 'dyn' },
  error: { status: 'int', code: 'string', detail: 'string' },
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
  get params(): Map<string, string> {
    return this.#input.params();
  }
  get id(): string {
    return this.#input.id;
  }
  get scheme(): string {
    return this.#input.scheme;
  }
  get time(): Date {
    return this.#input.time();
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

/** A class whose fields are those of what `read` gives, and are all absent when it gives nothing. */
function lazyType(
  fields: object,
  read: (input: ExpressionInput) => object | undefined,
): new (input: ExpressionInput) => object {
  class Lazy {
    readonly #input: ExpressionInput;
    #source: Record<string, unknown> | undefined;

    constructor(input: ExpressionInput) {
      this.#input = input;
    }

    static {
      for (const field of Object.keys(fields)) {
        Object.defineProperty(this.prototype, field, {
          get(this: Lazy): unknown {
            const value = (this.#source ??= read(this.#input) as Record<string, unknown>)?.[field];
            const given: unknown = typeof value === 'function' ? value() : value;
            return given instanceof Map ? given : fromJson(given);
          },
        });
      }
    }
  }
  return Lazy;
}

const Route = lazyType(FIELDS.route, (input) => input.route());
const Consumer = lazyType(FIELDS.consumer, (input) => input.consumer());
const Response = lazyType(FIELDS.response, (input) => input.response);
const Failure = lazyType(FIELDS.error, (input) => input.error);

export function declareVariables(environment: Environment): void {
  environment
    .registerType('Request', { ctor: Request, fields: FIELDS.request })
    .registerType('Source', { ctor: Source, fields: FIELDS.source })
    .registerType('Identity', { ctor: Identity, fields: FIELDS.identity })
    .registerType('GraphQL', { ctor: GraphQL, fields: FIELDS.graphql })
    .registerType('Route', { ctor: Route, fields: FIELDS.route })
    .registerType('Consumer', { ctor: Consumer, fields: FIELDS.consumer })
    .registerType('Response', { ctor: Response, fields: FIELDS.response })
    .registerType('Failure', { ctor: Failure, fields: FIELDS.error })
    .registerVariable('route', 'Route')
    .registerVariable('consumer', 'Consumer')
    .registerVariable('response', 'Response')
    .registerVariable('error', 'Failure')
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
    route: new Route(input),
    consumer: new Consumer(input),
    response: new Response(input),
    error: new Failure(input),
  };
}
