import { gatewayParameters } from '../../../crds/gateway-parameters/kind.ts';
import { parseSpec } from '../../compile/core/parse-spec.ts';
import type { Feature } from '../../compile/feature.ts';
import { compileParameters } from '../../compile/gateways/parameters/parameters.ts';

/** It has no stages of its own, as every Gateway is compiled from parameters. */
export const parameters: Feature = {
  kind: gatewayParameters,
  validate(object, references, options) {
    // It may lie over a class whose memory limit has room for its workers, and that trusts some proxies.
    const roomy = { resources: { limits: { memory: '1024Gi' } }, trustedProxies: ['10.0.0.0/8'] };
    const specs = [roomy, parseSpec(gatewayParameters, object)];
    compileParameters(
      specs.map((spec) => ({ spec, references, trusted: true })),
      options,
    );
  },
};
