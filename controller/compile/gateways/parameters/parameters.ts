import { parse } from 'yaml';
import { DEFAULT_SETTINGS, type Settings } from '../../../../common/config/settings.ts';
import type { CompilerOptions, Workload } from '../../core/contract.ts';
import { compileRemote } from '../../core/fields.ts';
import { compileEgressProxy } from './egress-proxy.ts';
import { invalid, type ParametersLayer } from './layer.ts';
import { compileRedis, compileTracing } from './remote-services.ts';
import { checkTrust, layOverSettings } from './settings.ts';
import { DEFAULT_WORKLOAD, layOverWorkload } from './workload.ts';
import type { GatewayParametersSpec } from '../../../../crds/gateway-parameters/schema.ts';
import { gatewayParameters } from '../../../../crds/gateway-parameters/kind.ts';

/**
 * Lays each layer over the ones before it. Redis and tracing each come whole from one layer, so a
 * credential only ever goes to the host that its own author named.
 */
export function compileParameters(
  layers: readonly ParametersLayer[],
  options: CompilerOptions,
): { settings: Settings; workload: Workload } {
  const settings = { ...layers.reduce((base, { spec }) => layOverSettings(base, spec), DEFAULT_SETTINGS) };
  checkTrust(settings);
  if (options.redis) settings.redis = options.redis;
  for (const { spec, references, trusted } of layers) {
    const inputs = { references, options };
    const { caCertificates } = compileRemote({ caCertificateRef: spec.caCertificateRef }, 'spec', inputs);
    if (caCertificates)
      settings.extraCaCertificates = `${settings.extraCaCertificates ?? ''}${caCertificates}\n`;
    const { extraCaCertificates } = settings;
    // Those who own a Gateway have no say in whom a Redis or a collector that it inherits may be.
    const trust = extraCaCertificates === undefined ? {} : { extraCaCertificates };
    if (spec.redis) settings.redis = { ...compileRedis(spec.redis, inputs), ...trust };
    else if (settings.redis && (trusted || !options.inCluster))
      settings.redis = { ...settings.redis, ...trust };
    if (spec.tracing) settings.tracing = { ...compileTracing(spec.tracing, inputs), ...trust };
    if (spec.egressProxy && trusted)
      settings.egressProxy = { ...compileEgressProxy(spec.egressProxy, references), ...trust };
  }
  const { tracing, egressProxy } = settings;
  if (tracing && egressProxy) settings.tracing = { ...tracing, egressProxy };
  return { settings, workload: layers.reduce(layOverWorkload, DEFAULT_WORKLOAD) };
}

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
