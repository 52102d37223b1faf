/** JSON Schema, as OpenAPI 3.1 has it. */
export type Schema = Record<string, unknown>;

export interface AdminRequest {
  query: URLSearchParams;
  /** The parsed JSON, for a route that declares a `body`. */
  body: unknown;
}

/** One operation. The OpenAPI description is made from these, so it cannot miss one. */
export interface AdminRoute {
  method: 'GET' | 'POST' | 'PUT';
  path: string;
  summary: string;
  /** Answers anyone who can reach the port. Every other route answers only on loopback. */
  open?: boolean;
  /** The query parameters that it takes, each with its description. */
  query?: Record<string, string>;
  body?: Schema;
  reply: Schema | 'text';
  /** Further statuses that it answers, each with its meaning. */
  errors?: Record<number, string>;
  /** Gives a JSON value or, for a `text` route, a `TextReply`. */
  handle(request: AdminRequest): unknown;
}

/** Reads the metrics, and gives their text in pieces. */
export type Scrape = () => Iterable<string> | Promise<Iterable<string>>;

export interface TextReply {
  text: string | Scrape;
  status?: number;
  contentType?: string;
}

export class AdminError extends Error {
  readonly status: number;
  readonly code: string;

  constructor(status: number, code: string, detail: string) {
    super(detail);
    this.status = status;
    this.code = code;
  }
}

export const TEXT: Schema = { type: 'string' };
export const COUNT: Schema = { type: 'integer', minimum: 0 };
export const FLAG: Schema = { type: 'boolean' };

export function listOf(items: Schema): Schema {
  return { type: 'array', items };
}

export function objectOf(required: Record<string, Schema>, optional: Record<string, Schema> = {}): Schema {
  return { type: 'object', required: Object.keys(required), properties: { ...required, ...optional } };
}
