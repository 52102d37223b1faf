import { CONTROLLER_NAME, GATEWAY_API_GROUP } from '../../../crds/names.ts';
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

export function readyMessage(gateways: readonly string[], whyUnused: string): string {
  if (gateways.length === 0) return `Valid, and not in use: ${whyUnused}`;
  if (gateways.length <= MAX_ANCESTORS) return `Accepted by Gateway ${gateways.join(', ')}`;
  return `Accepted by ${gateways.length} Gateways, of which ancestors lists the first ${MAX_ANCESTORS}`;
}
