import { isIP } from 'node:net';
import type { ListenerResource, Resource, SettingsResource } from '../../../common/config/resources.ts';
import { DEFAULT_SETTINGS, type Settings } from '../../../common/config/settings.ts';
import type { ObjectKey } from '../../objects.ts';
import type { GatewaySpec } from '../core/api/gateways.ts';
import type { ResolvedPair } from '../core/certificates.ts';
import type { Context, Infrastructure, Problem } from '../core/contract.ts';
import { Index, joinKey, marks } from '../core/graph/collections.ts';
import type { KeySet, Memo } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { attempt, present, problem, quote } from '../core/problems.ts';
import { nameOf, type Stored } from '../core/store.ts';
import { ourGateway } from './classes.ts';
import { transportOf } from './conflicts.ts';
import type { ResolveBackend } from './listener-filters.ts';
import { createListenerOwners, type ListenerOwners } from './listener-owners.ts';
import { createParameters, type Parameters } from './parameter-refs.ts';

export interface Gateways {
  owners: ListenerOwners;
  parametersOf: Memo<Parameters | undefined>;
  /** Why a Gateway is not accepted. */
  rejections: Memo<Problem[]>;
  clientCertificate: Memo<ResolvedPair>;
  settings: Memo<SettingsResource | undefined>;
  /** Whether a Gateway has a config. */
  isServed: Memo<boolean>;
  /** Keys of a Gateway and a backend that a filter of its listeners asks. A third part sets them apart from routes' keys. */
  authorizers: KeySet;
}

function addressProblems({ addresses = [] }: GatewaySpec): Problem[] {
  return addresses.flatMap(({ type = 'IPAddress', value }, index) => {
    const at = `spec.addresses[${index}]`;
    if (type !== 'IPAddress') {
      return problem('UnsupportedAddress', `${at}.type`, `${quote(type)} is not supported; use IPAddress`);
    }
    if (!value || isIP(value)) return [];
    return problem(
      'UnsupportedAddress',
      `${at}.value`,
      'write an IP address, or leave it out to be given one',
    );
  });
}

export function createGateways(context: Context, resolveBackend: ResolveBackend): Gateways {
  const { graph, store, certificates, options } = context;
  const parametersOf = createParameters(context);
  const owners = createListenerOwners(context, resolveBackend);

  const rejections = graph.memo((name) => {
    const gateway = ourGateway(store, name);
    if (!gateway) return [];
    const problems = [...present(parametersOf(gateway.key)?.problem), ...addressProblems(gateway.spec)];
    if (owners.get(gateway.key)?.listeners.some((each) => !each.rejection && !each.conflict)) return problems;
    const message = 'no listener is accepted; the status of each says why';
    return [...problems, problem('ListenersNotValid', 'spec.listeners', message)];
  });

  const clientCertificate = graph.memo<ResolvedPair>((name) => {
    const gateway = ourGateway(store, name);
    const ref = gateway?.spec.tls?.backend?.clientCertificateRef;
    const field = 'spec.tls.backend.clientCertificateRef';
    if (!gateway || !ref) return { problems: [] };
    return certificates.keyPair(gateway, ref, field, 'InvalidClientCertificateRef');
  });

  // A memory of the past. Without it, one typo in a class's parameters would stop
  // route, endpoint and policy changes from reaching every running Gateway of the class.
  const lastAccepted = graph.memo<{ uid: string; settings: Settings } | undefined>((name, previous) => {
    const gateway = ourGateway(store, name);
    if (!gateway) return undefined;
    const settings = parametersOf(gateway.key)?.compiled?.settings;
    if (settings && rejections(name).length === 0) return { uid: gateway.uid, settings };
    return previous?.uid === gateway.uid ? previous : undefined;
  });

  const settings = graph.memo<SettingsResource | undefined>((name) => {
    const accepted = lastAccepted(name);
    if (!accepted && !(options.proxiesMayBeOlder && ourGateway(store, name))) return undefined;
    const values = accepted?.settings ?? { ...DEFAULT_SETTINGS, unknown: true as const };
    const { pair: backendClientCertificate, brokenSource } = clientCertificate(name);
    const broken = brokenSource === undefined ? undefined : { brokenSources: [brokenSource] };
    return { type: 'settings', id: 'settings', ...values, backendClientCertificate, ...broken };
  });

  const isServed = graph.memo((name) => attempt(() => settings(name)).value !== undefined);
  const authorizers = new Index(graph, [store.all('Gateway'), store.all('ListenerSet')], (key) => {
    const asked = listenerResources(owners, key).flatMap(({ filters = [] }) => filters);
    return marks(
      asked.flatMap(({ backend }) => (backend ? joinKey(owners.get(key)!.gateway, backend, 'listener') : [])),
    );
  });
  return { authorizers, owners, parametersOf, rejections, clientCertificate, settings, isServed };
}

function listenerResources(owners: ListenerOwners, key: ObjectKey): ListenerResource[] {
  return (
    owners.get(key)?.listeners.flatMap(({ resource, conflict }) => (resource && !conflict ? resource : [])) ??
    []
  );
}

function portsOf(owners: ListenerOwners, gateway: Stored): Infrastructure['ports'] {
  const resources = [gateway.key, ...owners.setsOf(nameOf(gateway.key))].flatMap((key) =>
    listenerResources(owners, key),
  );
  const ports = resources.map((resource) => ({ port: resource.port, protocol: transportOf(resource) }));
  const distinct = new Map(ports.map((each) => [`${each.protocol}/${each.port}`, each]));
  return [...distinct.values()].sort((a, b) => a.port - b.port || (a.protocol < b.protocol ? -1 : 1));
}

export type EditListener = (
  resource: ListenerResource,
  place: { gateway: string; owner: ObjectKey; name: string },
) => ListenerResource;

export function emitGateways(
  { store }: Context,
  outputs: Outputs,
  gateways: Gateways,
  edit: EditListener,
): void {
  const { owners } = gateways;

  outputs.resources([store.all('Gateway')], (key) => {
    const settings = gateways.settings(nameOf(key));
    return settings ? [[nameOf(key), settings]] : [];
  });

  outputs.resources([store.all('Gateway'), store.all('ListenerSet')], (key) => {
    const { gateway = '', listeners = [] } = owners.get(key) ?? {};
    return listeners.flatMap(({ name, resource, conflict }) => {
      if (!resource || conflict) return [];
      const edited: Resource = edit(resource, { gateway, owner: key, name });
      if (!resource.tls || !gateways.settings(gateway)?.tls) return [[gateway, edited] as const];
      // A proxy that would offer an older version or another cipher gets the listener closed.
      return [[gateway, { ...edited, requires: [...(edited.requires ?? []), 'settings.tls'] }] as const];
    });
  });

  outputs.infrastructure([store.all('Gateway')], (key) => {
    const gateway = ourGateway(store, nameOf(key));
    const workload = gateways.parametersOf(key)?.compiled?.workload;
    // Provisioning a Gateway that is being deleted would fight the garbage collector.
    if (!gateway || gateway.deleting || !workload || gateways.rejections(nameOf(key)).length > 0)
      return undefined;
    const { namespace, name, uid, spec } = gateway;
    return {
      namespace,
      name,
      uid,
      className: spec.gatewayClassName,
      labels: spec.infrastructure?.labels ?? {},
      annotations: spec.infrastructure?.annotations ?? {},
      addresses: spec.addresses?.flatMap(({ value }) => value || []) ?? [],
      ...(spec.addresses?.some(({ routability }) => routability) && {
        scopedAddresses: spec.addresses.map(({ value, routability }) => ({ value, routability })),
      }),
      ports: portsOf(owners, gateway),
      workload,
    };
  });
}
