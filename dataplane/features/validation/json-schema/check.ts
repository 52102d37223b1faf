import type { JsonSchemaConfig } from '../../../../common/config/validation.ts';
import { expectsBody } from '../../../http/methods.ts';
import { type Check, isJson, requireUtf8 } from '../check.ts';
import { unsupportedType } from '../faults.ts';
import { ProblemError, UPGRADE_REFUSED } from '../../../http/problems.ts';
import { Evaluation } from './evaluation.ts';
import { Schemas } from './schemas.ts';

export function jsonSchemaCheck({ schemas: nodes, root }: JsonSchemaConfig): Check {
  const schemas = new Schemas(nodes);
  return (request) => {
    const { exchange, faults } = request;
    if (exchange.websocket) throw new ProblemError(UPGRADE_REFUSED);
    const withoutBody = (): void => {
      if (expectsBody(exchange.method.toUpperCase())) faults.add(['body'], 'is required');
    };
    if (!exchange.hasBody) return withoutBody;
    const type = request.mediaType();
    if (type === undefined || !isJson(type.essence)) {
      return request.refuseAnyBody(unsupportedType('must be application/json, or end in +json'), withoutBody);
    }
    requireUtf8(type);
    return (body) => {
      if (body.isEmpty) withoutBody();
      else new Evaluation(schemas, faults, body.bytes.length).validate(root, body.json(), ['body']);
    };
  };
}
