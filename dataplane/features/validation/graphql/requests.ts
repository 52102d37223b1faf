import { hash } from 'node:crypto';
import type { JsonObject, JsonValue } from '../../../http/bodies/json.ts';
import { parseJson } from '../check.ts';
import { badRequest, type FieldPath, malformed } from '../faults.ts';
import { type Fields, foldName } from '../fields.ts';
import type { ProblemError } from '../../../http/problems.ts';

const MEMBERS = ['query', 'operationName', 'variables', 'extensions'];
// The names under which servers take a stored operation, which the gateway cannot see.
const STORED = ['documentId', 'doc_id', 'id', 'queryId', 'operationId'];
const RESERVED = new Set([...MEMBERS, ...STORED, 'operation_name', 'operations'].map(foldName));

export interface GraphQlRequest {
  query: string;
  operationName: string | undefined;
  variables: JsonObject;
  /** Where the query was sent. */
  path: FieldPath;
}

export function uninspectable(path: FieldPath, message: string): ProblemError {
  return badRequest('graphql_uninspectable', 'The GraphQL operation cannot be inspected.', path, message);
}

/** The members that a URL carries. Any other than `allowed` might win over the body at the backend. */
export function membersInUrl(query: Fields, allowed: readonly string[] = MEMBERS): JsonObject {
  const members: JsonObject = new Map();
  for (const [name, values] of query) {
    if (!RESERVED.has(foldName(name))) continue;
    const path = ['query', name];
    if (!allowed.includes(name)) throw uninspectable(path, 'is not allowed in the URL of this request');
    if (values.length > 1) throw malformed(path, 'appears more than once');
    const text = values[0]!;
    if (text !== '')
      members.set(name, name === 'variables' || name === 'extensions' ? parseJson(text, path) : text);
  }
  return members;
}

export function readRequest(members: JsonValue, path: FieldPath): GraphQlRequest {
  if (!(members instanceof Map)) throw uninspectable(path, 'must be an object');
  for (const name of members.keys()) {
    // Some servers match names in any case, and others take a stored operation's id.
    if (!MEMBERS.includes(name)) throw uninspectable([...path, name], `is not one of ${MEMBERS.join(', ')}`);
  }
  const query = members.get('query');
  if (typeof query !== 'string') throw uninspectable([...path, 'query'], "must be the operation's text");
  const operationName = members.get('operationName') ?? '';
  if (typeof operationName !== 'string') throw uninspectable([...path, 'operationName'], 'must be a string');
  const persisted = objectAt(members, 'extensions', path).get('persistedQuery') ?? undefined;
  if (
    persisted !== undefined &&
    !(persisted instanceof Map && persisted.get('sha256Hash') === hash('sha256', query))
  ) {
    throw uninspectable([...path, 'extensions', 'persistedQuery'], 'must have the SHA-256 of the query');
  }
  return {
    query,
    operationName: operationName || undefined,
    variables: objectAt(members, 'variables', path),
    path: [...path, 'query'],
  };
}

function objectAt(members: JsonObject, name: string, path: FieldPath): JsonObject {
  const value = members.get(name) ?? new Map<string, JsonValue>();
  if (!(value instanceof Map)) throw uninspectable([...path, name], 'must be an object');
  return value;
}
