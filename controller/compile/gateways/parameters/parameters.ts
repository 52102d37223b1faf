import { DEFAULT_SETTINGS, type Settings } from '../../../../common/config/settings.ts';
import type { CompilerOptions, Workload } from '../../core/contract.ts';
import type { ParametersLayer } from './layer.ts';
import { compileRedis, compileTracing } from './remote-services.ts';
import { layOverSettings } from './settings.ts';
import { DEFAULT_WORKLOAD, layOverWorkload } from './workload.ts';

export type { ParametersLayer } from './layer.ts';

/**
 * Lays each layer over the ones before it. Redis and tracing each come whole from one layer, so a
 * credential only ever goes to the host that its own author named.
 */
export function compileParameters(
  layers: readonly ParametersLayer[],
  options: CompilerOptions,
): { settings: Settings; workload: Workload } {
  const settings = { ...layers.reduce((base, { spec }) => layOverSettings(base, spec), DEFAULT_SETTINGS) };
  if (options.redis) settings.redis = options.redis;
  for (const { spec, references } of layers) {
    if (spec.redis) settings.redis = compileRedis(spec.redis, { references, options });
    if (spec.tracing) settings.tracing = compileTracing(spec.tracing, { references, options });
  }
  return { settings, workload: layers.reduce(layOverWorkload, DEFAULT_WORKLOAD) };
}
