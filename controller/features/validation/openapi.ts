import {
  type OpenApiConfig,
  type OperationConfig,
  splitTemplate,
} from '../../../common/config/validation.ts';
import { descriptionDialect, OPENAPI_3_1, SWAGGER_2 } from './dialect.ts';
import { OperationReader } from './operation-reader.ts';
import { DocumentFault, orFault, type Place } from './place.ts';
import { Resolver } from './resolver.ts';
import { SchemaTable } from './schema-table.ts';
import { basePathsOf, swaggerBasePath } from './servers.ts';
import { SwaggerReader } from './swagger-reader.ts';

const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace'];
const MAX_OPERATIONS = 10_000;
const MAX_NAMED = 10;

/** Descriptions add a query or a fragment to a path to give it a second operation of one method. */
const PATH_SUFFIX = /\{?[?#].*/s;

export interface Description {
  config: OpenApiConfig;
  resolver: Resolver;
  /** Where each operation is written. One that only closes an unreadable path has no place. */
  places: Map<OperationConfig, Place>;
}

/** A fault in one operation closes that operation. It is thrown only if it leaves none open. */
export function readDescription(document: Place): Description {
  const dialect = descriptionDialect(document);
  const named = dialect === OPENAPI_3_1 ? (document.get('components')?.get('schemas')?.entries() ?? []) : [];
  const resolver = new Resolver(
    document,
    named.map(([, schema]) => schema),
    dialect,
  );
  const table = new SchemaTable(resolver, dialect);
  const reader = new (dialect === SWAGGER_2 ? SwaggerReader : OperationReader)(resolver, table);
  const serversOf = (owner: Place): string[] | undefined =>
    basePathsOf(resolver.member(owner, 'servers'), resolver);
  const basePaths = serversOf(document) ?? [dialect === SWAGGER_2 ? swaggerBasePath(document) : ''];

  const items = pathsOf(document, resolver)
    .entries()
    .filter(([path]) => !path.startsWith('x-'))
    .map(([written, item]) => ({ written, item, methods: orFault(() => operationsOf(item, resolver)) }));
  const allMethods = new Set(METHODS.map((method) => method.toUpperCase()));
  for (const { methods } of items) {
    if (!(methods instanceof DocumentFault)) for (const [method] of methods) allMethods.add(method);
  }

  const operations: OperationConfig[] = [];
  const places = new Map<OperationConfig, Place>();
  const faults = new Map<OperationConfig, DocumentFault>();
  // An older proxy knows one operation for each path and method, and takes the first.
  const suffixed = ({ written }: { written: string }): number => Number(PATH_SUFFIX.test(written));
  for (const { written, item, methods } of items.toSorted((a, b) => suffixed(a) - suffixed(b))) {
    // A request's repeated slashes are merged before it is checked.
    const path = `/${written.replace(PATH_SUFFIX, '')}`.replaceAll(/\/+/g, '/');
    const add = (method: string): OperationConfig => {
      const operation = { method, basePaths, path, parameters: [] };
      if (operations.push(operation) <= MAX_OPERATIONS) return operation;
      throw item.excess(`describe at most ${MAX_OPERATIONS} operations`);
    };
    if (methods instanceof DocumentFault) {
      // Its methods are unknown, and any that was left out would fall to another path's template.
      for (const method of allMethods) faults.set(add(method), methods);
      continue;
    }
    for (const [method, place] of methods) {
      const operation = add(method);
      places.set(operation, place);
      const fault = orFault(() => {
        operation.basePaths = serversOf(item) ?? basePaths;
        operation.basePaths = serversOf(place) ?? operation.basePaths;
        if (!written.startsWith('/') || /[{}]/.test(splitTemplate(path).join(''))) {
          throw item.fault('write a path that starts with a slash, with each parameter as {name}');
        }
        Object.assign(operation, reader.read(path, /^[^#?]*\?([^#]*)/.exec(written)?.[1] ?? '', item, place));
        if (upgrades(resolver.member(place, 'responses'), resolver)) operation.upgrades = true;
      });
      if (fault) faults.set(operation, fault);
    }
  }

  const { schemas, faults: unusable } = table.finish();
  let never: number | undefined;
  for (const operation of operations) {
    const parts = [...operation.parameters, ...(operation.body?.content ?? [])];
    const fault = faults.get(operation) ?? parts.map(({ schema = -1 }) => unusable.get(schema)).find(Boolean);
    if (fault) close(operation, fault, (never ??= schemas.push({ types: [] }) - 1));
  }
  if (operations[0] && operations.every(({ closed }) => closed))
    throw new DocumentFault(operations[0].closed);
  operations.sort((a, b) => Number(!a.closed) - Number(!b.closed));
  return { config: { operations, schemas }, resolver, places };
}

/** A proxy that does not know `closed` refuses too, as it wants a header that no value satisfies. */
function close(operation: OperationConfig, fault: DocumentFault, schema: number): void {
  operation.closed = fault.message;
  operation.parameters = [
    { name: 'closed-operation', in: 'header', required: true, style: 'simple', explode: false, schema },
  ];
  delete operation.body;
}

/** A sentence for each fault, with the operations that it closes. */
export function describeClosed(closed: readonly OperationConfig[]): string[] {
  return Array.from(
    Map.groupBy(closed, (operation) => operation.closed),
    ([fault, operations]) => {
      const names = operations
        .slice(0, MAX_NAMED)
        .map(({ method, path }) => `${method} ${path.slice(0, 200)}`);
      const more = operations.length > MAX_NAMED ? ` and ${operations.length - MAX_NAMED} more` : '';
      return `${names.join(', ')}${more} cannot be checked, and will answer 500. ${fault}`;
    },
  );
}

function pathsOf(document: Place, resolver: Resolver): Place {
  const paths = document.need('paths');
  const target = resolver.follow(paths);
  if (paths !== target && paths.entries().length > 1)
    throw paths.fault('write either $ref or paths here, not both');
  return target;
}

function operationsOf(item: Place, resolver: Resolver): [method: string, Place][] {
  const fixed = [...METHODS, 'query'].flatMap((method): [string, Place][] => {
    const place = resolver.member(item, method);
    return place ? [[method.toUpperCase(), place]] : [];
  });
  const others = resolver.member(item, 'additionalOperations');
  const additional = others ? resolver.follow(others).entries() : [];
  for (const [method, place] of additional) {
    if (!/^[-\w!#$%&'*+.^`|~]{1,64}$/.test(method)) throw place.fault('name an HTTP method, such as LINK');
  }
  return [...fixed, ...additional];
}

/** Replies are not checked, so those in another document are no fault. They only allow no upgrade. */
function upgrades(responses: Place | undefined, resolver: Resolver): boolean {
  const isLocal = String(responses?.get('$ref')?.value).startsWith('#');
  return (isLocal ? resolver.member(responses!, '101') : responses?.get('101')) !== undefined;
}
