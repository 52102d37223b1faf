import { callsEnvironment } from '../../../common/cel/calls.ts';
import { compileEvaluator } from '../../../common/cel/program.ts';
import { bindVariables } from '../../../common/cel/variables.ts';
import type { Exchange } from '../../http/exchange.ts';
import { headerMap, type Headers } from '../../http/headers.ts';
import { expressionInput } from '../../http/expression.ts';
import type { Document } from './json.ts';

export interface CallResult {
  ok: boolean;
  /** Zero when no backend answered. */
  status: number;
  headers: Headers;
  body: Document;
}

/** Gives a CEL value, or `undefined` when evaluation fails. */
export type Formula = (scope: Scope) => unknown;

/** What the expressions of one request see. */
export class Scope {
  readonly variables: Record<string, unknown>;
  readonly #calls = new Map<string, object>();

  constructor(exchange: Exchange) {
    this.variables = {
      ...bindVariables(expressionInput(exchange, exchange.clientAddress)),
      calls: this.#calls,
    };
  }

  add(name: string, { ok, status, headers, body }: CallResult): void {
    this.#calls.set(name, {
      ok,
      status: BigInt(status),
      get headers() {
        return headerMap(headers);
      },
      get body() {
        return body.value;
      },
    });
  }
}

export function compileFormula(source: string): Formula {
  const evaluate = compileEvaluator(source, callsEnvironment());
  return (scope) => evaluate(scope.variables);
}
