import { type Check, rangesOf } from './check.ts';
import { unsupportedType } from './faults.ts';

export function contentTypeCheck(allowed: readonly string[]): Check {
  return (request) => {
    if (!request.exchange.hasBody) return undefined;
    const type = request.mediaType();
    if (type && rangesOf(type).some((range) => allowed.includes(range))) return undefined;
    return request.refuseAnyBody(unsupportedType(`must be one of ${allowed.join(', ')}`));
  };
}
