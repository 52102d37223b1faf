import type { DocumentNode, FragmentDefinitionNode, OperationDefinitionNode } from 'graphql';
import { GraphQLError } from 'graphql/error/GraphQLError.js';
import { Kind } from 'graphql/language/kinds.js';
import { Lexer } from 'graphql/language/lexer.js';
import { parse } from 'graphql/language/parser.js';
import { Source } from 'graphql/language/source.js';
import { TokenKind } from 'graphql/language/tokenKind.js';
import { badRequest, type FieldPath } from '../faults.ts';
import type { ProblemError } from '../../../http/problems.ts';
import type { GraphQlRequest } from './requests.ts';

const MAX_TOKENS = 20_000;
const MAX_NESTING = 256;

export interface Operation {
  definition: OperationDefinitionNode;
  fragments: Map<string, FragmentDefinitionNode>;
}

export function invalid(path: FieldPath, message: string): ProblemError {
  return badRequest('graphql_invalid', 'The GraphQL document is not valid.', path, message);
}

/** Parses the documents of one request, which share one allowance of tokens. */
export class DocumentReader {
  #tokens = 0;

  /** The operation that the backend will run. A document that leaves any doubt about it is refused. */
  read({ query, operationName, path }: GraphQlRequest): Operation {
    const operations = new Map<string | undefined, OperationDefinitionNode>();
    const fragments = new Map<string, FragmentDefinitionNode>();
    const { definitions } = this.#parse(query, path);
    for (const definition of definitions) {
      if (definition.kind === Kind.OPERATION_DEFINITION) operations.set(definition.name?.value, definition);
      else if (definition.kind === Kind.FRAGMENT_DEFINITION) fragments.set(definition.name.value, definition);
      else throw invalid(path, 'may hold only operations and fragments');
    }
    if (operations.size + fragments.size < definitions.length) throw invalid(path, 'defines a name twice');
    const [first] = operations.values();
    const definition =
      operationName === undefined ? operations.size === 1 && first : operations.get(operationName);
    if (!definition || (operations.size > 1 && operations.has(undefined))) {
      throw invalid(path, 'must hold one operation, or named ones of which operationName picks one');
    }
    return { definition, fragments };
  }

  #parse(query: string, path: FieldPath): DocumentNode {
    try {
      this.#checkSize(query, path);
      return parse(query, { noLocation: true });
    } catch (error) {
      if (!(error instanceof GraphQLError)) throw error;
      const { line = 1, column = 1 } = error.locations?.[0] ?? {};
      throw invalid(path, `line ${line}, column ${column}: ${error.message}`);
    }
  }

  /** The parser recurses, so nesting is measured before it runs. */
  #checkSize(query: string, path: FieldPath): void {
    // A comment ends at a lone CR for some servers, and runs on to the LF for others.
    if (/\r(?!\n)/.test(query)) throw invalid(path, 'has a carriage return with no line feed');
    // The lexer keeps every comment and reports none, so each line that could hold one counts first.
    for (const _ of query.matchAll(/#[^\n]*/g)) this.#countToken(path);
    const lexer = new Lexer(new Source(query));
    let nesting = 0;
    for (let { kind } = lexer.advance(); kind !== TokenKind.EOF; { kind } = lexer.advance()) {
      if (kind === TokenKind.BRACE_L || kind === TokenKind.BRACKET_L) nesting++;
      if (kind === TokenKind.BRACE_R || kind === TokenKind.BRACKET_R) nesting--;
      if (nesting > MAX_NESTING) throw invalid(path, `nests more than ${MAX_NESTING} deep`);
      this.#countToken(path);
    }
  }

  #countToken(path: FieldPath): void {
    if (++this.#tokens > MAX_TOKENS) throw invalid(path, `has more than ${MAX_TOKENS} tokens`);
  }
}
