import { durationMs } from '../../../../crds/fields/units.ts';
import type { GatewayParametersSpec } from '../../../../crds/gateway-parameters/schema.ts';
import { parseRange } from '../../../../common/net/address.ts';
import { CompileError } from '../../core/problems.ts';
import type { References } from '../../core/contract.ts';

export interface ParametersLayer {
  spec: GatewayParametersSpec;
  /** Reads from this layer's own namespace. */
  references: References;
  /** Named by the GatewayClass, which only the cluster's administrators can edit. */
  trusted: boolean;
}

/** Just under the longest delay that a timer can hold. */
const MAX_DURATION = '24d';

export function invalid(field: string, message: string): CompileError {
  return new CompileError('InvalidParameters', field, message);
}

export function boundedMs(text: string, field: string, least = '1ms', most = MAX_DURATION): number {
  const ms = durationMs(text);
  if (ms < durationMs(least) || ms > durationMs(most)) throw invalid(field, `use from ${least} to ${most}`);
  return ms;
}

export function checkRanges(ranges: string[], field: string): string[] {
  const wrong = ranges.findIndex((range) => parseRange(range) === undefined);
  if (wrong >= 0) throw invalid(`${field}[${wrong}]`, 'write a CIDR range, such as 10.0.0.0/8');
  return ranges;
}
