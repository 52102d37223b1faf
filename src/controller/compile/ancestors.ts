import { CONTROLLER_NAME, GATEWAY_API_GROUP } from '../../crds/names.ts';
import type { ParentRef } from './api/routes.ts';
import type { Condition } from './contract.ts';

/** The API's limit. A policy is enforced on the Gateways beyond it all the same. */
export const MAX_ANCESTORS = 16;

export interface Ancestor {
  ancestorRef: ParentRef;
  controllerName: string;
  conditions: Condition[];
}

export function gatewayRef(gateway: string): ParentRef {
  const [namespace = '', name = ''] = gateway.split('/');
  return { group: GATEWAY_API_GROUP, kind: 'Gateway', namespace, name };
}

export function ancestor(ancestorRef: ParentRef, conditions: Condition[]): Ancestor {
  return { ancestorRef, controllerName: CONTROLLER_NAME, conditions };
}
