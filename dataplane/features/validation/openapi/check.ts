import type { ContentConfig, OpenApiConfig, OperationConfig } from '../../../../common/config/validation.ts';
import { type Body, type BodyCheck, type Check, type CheckedRequest, rangesOf } from '../check.ts';
import { badRequest, unsupportedType } from '../faults.ts';
import { parseQuery, refuseOverrides } from '../fields.ts';
import { Schemas } from '../json-schema/schemas.ts';
import { problem, ProblemError, UPGRADE_REFUSED } from '../../../http/problems.ts';
import { checkAny } from './alternatives.ts';
import { Content } from './content.ts';
import { OperationIndex } from './operations.ts';
import { Parameters } from './parameters.ts';
import { Shapes } from './shape.ts';

const CLOSED = problem(500, 'operation_closed', "The gateway cannot check this operation's description.");

/** Builds what it needs for a key when that key is first asked for. */
function lazily<Key, Value>(build: (key: Key) => Value): (key: Key) => Value {
  const built = new Map<Key, Value>();
  return (key) => built.get(key) ?? built.set(key, build(key)).get(key)!;
}

export function openApiCheck(config: OpenApiConfig): Check {
  const index = new OperationIndex(config.operations);
  const schemas = new Schemas(config.schemas);
  const shapes = new Shapes(schemas, config.lenient);
  const parametersOf = lazily((operation: OperationConfig) => new Parameters(operation, schemas, shapes));
  const contentOf = lazily(({ schema, encoding }: ContentConfig) =>
    schema === undefined ? undefined : new Content(schema, encoding, schemas, shapes),
  );
  const checkAs = (
    operation: OperationConfig,
    values: string[],
    request: CheckedRequest,
  ): ReturnType<Check> => {
    if (request.exchange.websocket && !operation.upgrades) throw new ProblemError(UPGRADE_REFUSED);
    const query = parseQuery(request);
    refuseOverrides(request, query);
    parametersOf(operation).check(request, values, query);
    return bodyCheck(request, operation.body, contentOf, config.uncheckedContentTypes);
  };
  return (request) => {
    const { operations, values } = index.find(request.exchange.method, request.exchange.path);
    // Closed ones come first.
    if (operations[0]!.closed !== undefined) throw new ProblemError(CLOSED);
    if (operations.length === 1) return checkAs(operations[0]!, values, request);
    return checkAny(
      request,
      operations.map((operation) => (attempt) => checkAs(operation, values, attempt)),
    );
  };
}

function bodyCheck(
  request: CheckedRequest,
  declared: OperationConfig['body'],
  contentOf: (config: ContentConfig) => Content | undefined,
  unchecked: readonly string[] | undefined,
): BodyCheck | undefined {
  const withoutBody = (): void => {
    if (declared?.required) request.faults.add(['body'], 'is required');
  };
  if (!request.exchange.hasBody) return withoutBody;
  if (declared === undefined) {
    const detail = 'The request is not valid.';
    return request.refuseAnyBody(badRequest('validation_failed', detail, ['body'], 'is not allowed'));
  }
  const type = request.mediaType();
  const ranges = type === undefined ? [] : rangesOf(type);
  const [config] = ranges.flatMap((wanted) => declared.content.filter(({ range }) => range === wanted));
  if (config === undefined) {
    const refusal = unsupportedType(
      `must be one of ${declared.content.map(({ range }) => range).join(', ')}`,
    );
    return request.refuseAnyBody(refusal, withoutBody);
  }
  const check = contentOf(config)?.checkFor(type!, request.faults, unchecked);
  // It keeps the check's streaming form.
  return check && Object.assign((body: Body) => (body.isEmpty ? withoutBody() : check(body)), check);
}
