import { GATEWAY_API_GROUP } from '../../../crds/names.ts';
import type { ClientValidation, ListenerResource } from '../../../common/config/resources.ts';
import { describeKind } from '../core/access.ts';
import type { AllowedNamespaces, GatewaySpec, ListenerSpec } from '../core/api/gateways.ts';
import { HTTP_ROUTE_KINDS, type RouteKind } from '../core/api/routes.ts';
import { type ResolvedPair, tlsOptionsFault } from '../core/certificates.ts';
import type { Context, Problem } from '../core/contract.ts';
import { noting, oneOf, present, problem, quote, toProblem } from '../core/problems.ts';
import type { Stored } from '../core/store.ts';
import { compileListenerFilters, type ResolveBackend } from './listener-filters.ts';

type Protocol = ListenerResource['protocol'];

const KINDS: Record<Protocol, readonly RouteKind[]> = {
  HTTP: HTTP_ROUTE_KINDS,
  HTTPS: HTTP_ROUTE_KINDS,
  TLS: ['TLSRoute'],
  TCP: ['TCPRoute'],
  UDP: ['UDPRoute'],
};

export interface Listener {
  id: string;
  name: string;
  field: string;
  port: number;
  kinds: readonly RouteKind[];
  namespaces: AllowedNamespaces;
  /** What the proxy gets, unless there is a conflict. Absent when not even its port can be claimed. */
  resource?: ListenerResource;
  rejection?: Problem;
  unresolved: Problem[];
  conflict?: Problem;
  /** Another listener on its port ends TLS for some of the same hosts. */
  overlapping?: boolean;
}

/** Whether the listener can take traffic. */
export function isUsable({ resource, rejection, conflict }: Listener): boolean {
  if (!resource || rejection || conflict) return false;
  return resource.tls?.certificates.length !== 0 && !resource.filters?.some(({ backend }) => !backend);
}

export function problemsOf({ conflict, rejection, unresolved }: Listener): Problem[] {
  return [...present(conflict, rejection), ...unresolved];
}

function isProtocol(text: string): text is Protocol {
  return Object.hasOwn(KINDS, text);
}

function allowedKinds(spec: ListenerSpec, protocol: Protocol, listener: Listener): readonly RouteKind[] {
  const possible = KINDS[protocol];
  const wanted = spec.allowedRoutes?.kinds;
  if (!wanted?.length) return possible;
  const kinds = wanted.map(({ group = GATEWAY_API_GROUP, kind }, index) => {
    const known = possible.find((candidate) => group === GATEWAY_API_GROUP && candidate === kind);
    if (known) return known;
    const message = `protocol ${protocol} cannot serve ${describeKind({ group, kind })}; use ${possible.join(' or ')}`;
    listener.unresolved.push(
      problem('InvalidRouteKinds', `${listener.field}.allowedRoutes.kinds[${index}]`, message),
    );
    return undefined;
  });
  return [...new Set(present(...kinds))];
}

function keyPairs(
  { certificates }: Context,
  owner: Stored,
  spec: ListenerSpec,
  listener: Listener,
): ResolvedPair[] {
  const refs = spec.tls?.certificateRefs ?? [];
  const field = `${listener.field}.tls.certificateRefs`;
  const reason = 'InvalidCertificateRef';
  if (refs.length === 0) listener.unresolved.push(problem(reason, field, 'name a Secret with a certificate'));
  const pairs = refs.map((ref, index) => certificates.keyPair(owner, ref, `${field}[${index}]`, reason));
  listener.unresolved.push(...pairs.flatMap(({ problems }) => problems));
  return pairs;
}

/** The Gateway's rule for this port, which also binds the listeners of its ListenerSets. */
function clientValidation(
  { certificates }: Context,
  gateway: Stored<GatewaySpec>,
  listener: Listener,
): ClientValidation | undefined {
  const frontend = gateway.spec.tls?.frontend;
  const override = frontend?.perPort?.findIndex(({ port }) => port === listener.port) ?? -1;
  const validation = (frontend?.perPort?.[override]?.tls ?? frontend?.default)?.validation;
  if (!validation) return undefined;

  const field = `spec.tls.frontend.${override < 0 ? 'default' : `perPort[${override}].tls`}.validation`;
  const mode = oneOf(
    validation.mode ?? 'AllowValidOnly',
    ['AllowValidOnly', 'AllowInsecureFallback'],
    `${field}.mode`,
  );
  const bundles = validation.caCertificateRefs.map((ref, index) => {
    const at = `${field}.caCertificateRefs[${index}]`;
    return noting(listener.unresolved, at, () =>
      certificates.caBundle(gateway, ref, at, 'InvalidCACertificateKind'),
    );
  });
  const caCertificates = present(...bundles).join('');
  if (caCertificates === '') {
    const message = `no CA certificate resolves, so HTTPS on port ${listener.port} refuses every client`;
    listener.rejection = problem('NoValidCACertificate', `${field}.caCertificateRefs`, message);
  }
  return { caCertificates, optional: mode === 'AllowInsecureFallback' };
}

function terminatesTls(spec: ListenerSpec, field: string): boolean {
  if (spec.protocol !== 'HTTPS' && spec.protocol !== 'TLS') return false;
  const modes = spec.protocol === 'TLS' ? ['Terminate', 'Passthrough'] : ['Terminate'];
  return oneOf(spec.tls?.mode ?? 'Terminate', modes, `${field}.tls.mode`) === 'Terminate';
}

/** `owner` is the Gateway itself or one of its ListenerSets. Conflicts are found later. */
export function compileListener(
  context: Context,
  gateway: Stored<GatewaySpec>,
  owner: Stored,
  spec: ListenerSpec,
  index: number,
  resolveBackend: ResolveBackend,
): Listener {
  const { name, port, protocol } = spec;
  const field = `spec.listeners[${index}]`;
  const { from = 'Same', selector } = spec.allowedRoutes?.namespaces ?? {};
  const id = `${owner.key}/${name}`;
  const listener: Listener = {
    id,
    name,
    field,
    port,
    kinds: [],
    namespaces: { from, selector },
    unresolved: [],
  };
  if (!isProtocol(protocol)) {
    const message = `${quote(protocol)} is not supported; use one of ${Object.keys(KINDS).join(', ')}`;
    return { ...listener, rejection: problem('UnsupportedProtocol', `${field}.protocol`, message) };
  }

  try {
    listener.kinds = allowedKinds(spec, protocol, listener);
    const resource: ListenerResource = { type: 'listener', id, port, protocol };
    if (spec.hostname && protocol !== 'TCP' && protocol !== 'UDP') resource.hostname = spec.hostname;
    const optionsFault = tlsOptionsFault(spec.tls?.options);
    if (optionsFault) {
      listener.rejection = problem('UnsupportedValue', `${field}.tls.options`, optionsFault);
      // It keeps its hostname, or a wider listener would take the traffic.
      resource.tls = { certificates: [] };
    } else if (terminatesTls(spec, field)) {
      const pairs = keyPairs(context, owner, spec, listener);
      const certificates = present(...pairs.map(({ pair }) => pair));
      const brokenSources = present(...pairs.map(({ brokenSource }) => brokenSource));
      const validation = protocol === 'HTTPS' ? clientValidation(context, gateway, listener) : undefined;
      resource.tls = listener.rejection
        ? { certificates: [] }
        : { certificates, clientValidation: validation };
      // A rejected listener has no client validation, so it must get no certificate back.
      if (brokenSources.length > 0 && !listener.rejection) resource.brokenSources = brokenSources;
    }
    if (spec.filters?.requests?.length) {
      const at = `${field}.filters.requests`;
      const compiled = compileListenerFilters(owner, spec.filters.requests, at, resolveBackend);
      resource.filters = compiled.filters;
      listener.rejection ??= compiled.rejection;
      listener.unresolved.push(...compiled.unresolved);
      // A ListenerSet's schema does not refuse this.
      if (!KINDS[protocol].includes('HTTPRoute')) {
        const message = `protocol ${protocol} has no requests to filter, so it refuses connections; remove the filters`;
        const rejection = problem('InvalidListenerFilter', at, message);
        if (protocol !== 'TLS') return { ...listener, rejection };
        return { ...listener, rejection, resource: { ...resource, tls: { certificates: [] } } };
      }
    }
    return { ...listener, resource };
  } catch (error) {
    return { ...listener, rejection: toProblem(error, field) };
  }
}
