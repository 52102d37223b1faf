import { parse } from 'yaml';
import type { GatewayParametersSpec } from '../../../../crds/gateway-parameters/schema.ts';
import { gatewayParameters } from '../../../../crds/gateway-parameters/kind.ts';
import { invalid } from './layer.ts';

/**
 * A GatewayClass may name a ConfigMap that holds a GatewayParameters spec under this key, as Helm
 * cannot create an object in the release that installs its CRD.
 */
export const PARAMETERS_KEY = 'parameters';

export function parseParameters(text: string): GatewayParametersSpec {
  const field = `data.${PARAMETERS_KEY}`;
  let value: unknown;
  try {
    value = parse(text, { logLevel: 'error' });
  } catch {
    // The parser's message quotes the text, which may hold a password.
    throw invalid(field, 'write the spec of a GatewayParameters as YAML or JSON');
  }
  const result = gatewayParameters.schema().spec.safeParse(value ?? {});
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw invalid([field, ...(issue?.path ?? [])].join('.'), issue?.message ?? 'is not valid');
}
