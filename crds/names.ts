export const GROUP = 'gateway.sluice.dev';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;
export const CONTROLLER_NAME = 'sluice.dev/gateway-controller';
export const GATEWAY_API_GROUP = 'gateway.networking.k8s.io';
