import { CONTROLLER_NAME, GATEWAY_API_GROUP, GROUP } from '../../crds/names.ts';
import type { Infrastructure } from '../compile/core/contract.ts';
import { isReserved } from '../compile/gateways/parameters/reserved-keys.ts';
import type { ObjectMeta } from '../objects.ts';
import { labelValue } from '../kube/names.ts';

/** `proxy` on all that is provisioned. The chart's own pods have other values. */
export const COMPONENT_LABEL = `${GROUP}/component`;
/** Tells one release's objects from another's. Those of the default controller name have none. */
const CONTROLLER_LABEL = `${GROUP}/controller`;
const GATEWAY_LABEL = `${GATEWAY_API_GROUP}/gateway-name`;
const CLASS_LABEL = `${GATEWAY_API_GROUP}/gateway-class-name`;

type Entries = Record<string, string>;

export interface Extras {
  labels?: Entries;
  annotations?: Entries;
}

function permitted(entries: Entries): Entries {
  return Object.fromEntries(Object.entries(entries).filter(([key]) => !isReserved(key)));
}

function controllerLabel(controllerName = CONTROLLER_NAME): string | undefined {
  return controllerName === CONTROLLER_NAME ? undefined : controllerName.split('/')[1];
}

export function isProvisionedBy({ labels }: ObjectMeta, controllerName: string | undefined): boolean {
  return labels?.[CONTROLLER_LABEL] === controllerLabel(controllerName);
}

export function selectorOf(gateway: Infrastructure): Entries {
  return { [COMPONENT_LABEL]: 'proxy', [GATEWAY_LABEL]: labelValue(gateway.name) };
}

/** The Gateway's own entries give way to its parameters', and both to those that select its pods. */
export function labelsAndAnnotations(
  gateway: Infrastructure,
  controllerName: string | undefined,
  ofParameters: Extras = {},
): Required<Extras> {
  const controller = controllerLabel(controllerName);
  return {
    labels: {
      'app.kubernetes.io/name': 'sluice',
      'app.kubernetes.io/component': 'proxy',
      'app.kubernetes.io/managed-by': 'sluice',
      ...permitted(gateway.labels),
      ...ofParameters.labels,
      ...selectorOf(gateway),
      [CLASS_LABEL]: labelValue(gateway.className),
      ...(controller && { [CONTROLLER_LABEL]: controller }),
    },
    annotations: { ...permitted(gateway.annotations), ...ofParameters.annotations },
  };
}

export function metadataOf(
  gateway: Infrastructure,
  name: string,
  controllerName: string | undefined,
  extras?: Extras,
): ObjectMeta {
  return {
    name,
    namespace: gateway.namespace,
    ...labelsAndAnnotations(gateway, controllerName, extras),
    ownerReferences: [
      {
        apiVersion: `${GATEWAY_API_GROUP}/v1`,
        kind: 'Gateway',
        name: gateway.name,
        uid: gateway.uid,
        controller: true,
      },
    ],
  };
}

/** The Gateway that controls an object, if one does. */
export function owningGateway({
  ownerReferences = [],
}: ObjectMeta): { name: string; uid: string } | undefined {
  return ownerReferences.find(
    ({ apiVersion, kind, controller }) =>
      controller && kind === 'Gateway' && apiVersion.startsWith(`${GATEWAY_API_GROUP}/`),
  );
}
