// What the cluster's own API can hold, where that decides what we may write or read.
import { GATEWAY_API_GROUP } from '../../../crds/names.ts';
import type { Store } from './store.ts';

export const BUNDLE_VERSION = `${GATEWAY_API_GROUP}/bundle-version`;
/** A built-in kind has no definition. For one that cannot be read, a source makes one up, with this annotation. */
export const NOT_SERVED = 'sluice.dev/not-served';
export const CERTIFICATES_GROUP = 'certificates.k8s.io';

function annotationsOf(store: Store, name: string): Record<string, string> {
  return store.find('CustomResourceDefinition', '', name)?.spec.annotations ?? {};
}

/** NaN for what is not a release of v1. */
export function minorOf(version: string | undefined): number {
  return Number(/^v1\.(\d+)\.\d+/.exec(version ?? '')?.[1]);
}

/** v1.1 lists features as plain text, and would refuse a status with today's form, conditions and all. */
export function holdsSupportedFeatures(store: Store): boolean {
  return minorOf(annotationsOf(store, `gatewayclasses.${GATEWAY_API_GROUP}`)[BUNDLE_VERSION]) !== 1;
}

/** Any other CRD drops the field, and the status would never equal what we want. */
export function holdsRoutability(store: Store): boolean {
  const annotations = annotationsOf(store, `gateways.${GATEWAY_API_GROUP}`);
  return (
    minorOf(annotations[BUNDLE_VERSION]) >= 7 &&
    annotations[`${GATEWAY_API_GROUP}/channel`] === 'experimental'
  );
}

export function servesTrustBundles(store: Store): boolean {
  return !(NOT_SERVED in annotationsOf(store, `clustertrustbundles.${CERTIFICATES_GROUP}`));
}
