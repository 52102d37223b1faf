import { GATEWAY_API_GROUP, isSluiceController } from '../../../crds/names.ts';
import { type ObjectKey, objectKey } from '../../objects.ts';
import type { GatewayClassSpec, GatewaySpec } from '../core/api/gateways.ts';
import type { Context, Problem } from '../core/contract.ts';
import { Index } from '../core/graph/collections.ts';
import {
  BUNDLE_VERSION,
  holdsSupportedFeatures,
  minorOf,
  servesTrustBundles,
} from '../core/installed-api.ts';
import type { Outputs } from '../core/outputs.ts';
import { Conditions, present, problem, report } from '../core/problems.ts';
import type { Store, Stored } from '../core/store.ts';
import { GATEWAY_API_VERSION, SUPPORTED_FEATURES } from './supported-features.ts';

const OLDEST_MINOR = 1;
const NEWEST_MINOR = minorOf(GATEWAY_API_VERSION);
const KNOWN_RELEASES = `v1.${OLDEST_MINOR} to v1.${NEWEST_MINOR}`;

export function classKeyOf(gateway: Stored<GatewaySpec>): ObjectKey {
  return objectKey('GatewayClass', '', gateway.spec.gatewayClassName);
}

export function ourClass(store: Store, key: ObjectKey): Stored<GatewayClassSpec> | undefined {
  const found = store.all('GatewayClass').get(key);
  const name = found?.spec.controllerName;
  return isSluiceController(name) && name === (store.controllerName ?? name) ? found : undefined;
}

/** `gateway` is `namespace/name`, as it is throughout the compiler. */
export function ourGateway(store: Store, gateway: string): Stored<GatewaySpec> | undefined {
  const found = store.all('Gateway').get(`Gateway/${gateway}`);
  return found && ourClass(store, classKeyOf(found)) ? found : undefined;
}

function isKnownRelease(version: string): boolean {
  const minor = minorOf(version);
  return minor >= OLDEST_MINOR && minor <= NEWEST_MINOR;
}

export function emitClassReports(
  { graph, store }: Context,
  outputs: Outputs,
  parametersProblem: (key: ObjectKey) => Problem | undefined,
): void {
  const crds = store.all('CustomResourceDefinition');
  const versions = new Index<string>(graph, [crds], (key) => {
    const crd = crds.get(key);
    if (!crd?.name.endsWith(`.${GATEWAY_API_GROUP}`)) return [];
    const version = crd.spec.annotations?.[BUNDLE_VERSION] ?? 'unmarked';
    return isKnownRelease(version) ? [] : [['unknown', `${crd.name} is ${version}`]];
  });

  outputs.reports([store.all('GatewayClass')], (key) => {
    const found = ourClass(store, key);
    if (!found) return undefined;
    const conditions = new Conditions(found.generation);
    const rejections = present(parametersProblem(key));
    const unknown = versions.values('unknown').join(', ');
    const advice = `Sluice knows Gateway API ${KNOWN_RELEASES}, but ${unknown}; it serves what it understands. Install ${GATEWAY_API_VERSION} or upgrade Sluice`;
    const features = SUPPORTED_FEATURES.filter(
      (name) => name !== 'ClusterTrustBundle' || servesTrustBundles(store),
    );
    const status = {
      conditions: [
        conditions.unless('Accepted', rejections, 'Sluice runs the Gateways of this class'),
        unknown
          ? conditions.of('SupportedVersion', false, 'UnsupportedVersion', advice)
          : conditions.of('SupportedVersion', true, 'SupportedVersion', `Sluice knows ${KNOWN_RELEASES}`),
        // `helm --wait` and Flux know nothing of Accepted. They wait on this, and print its message.
        ...(rejections.length > 0 ? [conditions.unless('Ready', rejections, '')] : []),
      ],
      ...(holdsSupportedFeatures(store) && { supportedFeatures: features.map((name) => ({ name })) }),
    };
    const outdated = unknown ? [problem('UnsupportedVersion', 'spec.controllerName', advice)] : [];
    return report(status, [...rejections, ...outdated]);
  });
}
