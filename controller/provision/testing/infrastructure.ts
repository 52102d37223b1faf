import type { GatewayParametersSpec } from '../../../crds/gateway-parameters/schema.ts';
import type { Infrastructure } from '../../compile/core/contract.ts';
import { compileParameters } from '../../compile/gateways/parameters/parameters.ts';

export const installation = {
  controllerUrl: 'https://sluice-controller.sluice-system.svc:9443',
  image: 'sluice:dev',
  imagePullPolicy: 'IfNotPresent',
  imagePullSecrets: [],
};

/** A Gateway whose class has these parameters. */
export function infrastructure(
  fields: Partial<Infrastructure> = {},
  spec: GatewayParametersSpec = {},
): Infrastructure {
  return {
    namespace: 'shop',
    name: 'web',
    uid: 'a-uid',
    className: 'sluice',
    labels: {},
    annotations: {},
    addresses: [],
    ports: [{ port: 80, protocol: 'TCP' }],
    workload: compileParameters([{ spec, trusted: true, references: undefined }], { inCluster: true })
      .workload,
    ...fields,
  };
}
