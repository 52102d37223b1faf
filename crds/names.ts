export const GROUP = 'gateway.sluice.dev';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;
export const CONTROLLER_NAME = 'sluice.dev/gateway-controller';
export const GATEWAY_API_GROUP = 'gateway.networking.k8s.io';

/** A second release in a cluster adds a suffix, so the commands know its objects without being told. */
export const CONTROLLER_NAME_PATTERN = /^sluice\.dev\/gateway-controller(-[-a-z0-9]{0,39}[a-z0-9])?$/;

export function isSluiceController(name = ''): boolean {
  return CONTROLLER_NAME_PATTERN.test(name);
}
