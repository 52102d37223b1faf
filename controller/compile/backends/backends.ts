import { isLocalOnly } from '../../../common/net/address.ts';
import type { BackendResource, BackendTls } from '../../../common/config/resources.ts';
import { describeKind, isKind, type Referrer } from '../core/access.ts';
import type { ServicePort, ServiceSpec } from '../core/api/core.ts';
import { type BackendRef, isHttpKind } from '../core/api/routes.ts';
import { attempt, CompileError } from '../core/problems.ts';
import type { Context } from '../core/contract.ts';
import type { Index } from '../core/graph/collections.ts';
import type { Memo } from '../core/graph/graph.ts';
import { describe, nameOf, notExisting } from '../core/store.ts';
import {
  backendId,
  type BackendName,
  type Carrier,
  findPort,
  parseBackendId,
  protocolOf,
} from './backend-id.ts';
import { type BackendTlsPolicies, createBackendTlsPolicies } from './backend-tls.ts';
import { indexSlices } from './endpoints.ts';

const HTTP2_PROTOCOLS = new Set(['kubernetes.io/h2c', 'h2c', 'http2', 'grpc']);
const TLS_PROTOCOLS = new Set(['kubernetes.io/wss', 'https']);
const WEBSOCKET_PROTOCOLS = new Set(['kubernetes.io/ws', 'kubernetes.io/wss']);

/** The policy that asks for TLS to a port with no BackendTLSPolicy. With no `tls` it is not valid. */
export type FallbackTls = (
  service: string,
  portName: string | undefined,
) => { policy: string; tls: Partial<BackendTls> | undefined } | undefined;

export interface Backends {
  tlsPolicies: BackendTlsPolicies;
  slicesByService: Index<string>;
  /** The id of the backend that a route names. Throws when the reference is invalid. */
  resolve(route: Referrer, ref: BackendRef, field: string, carrier: Carrier): string;
  /** Its port speaks TLS, and no BackendTLSPolicy says how to verify it. */
  lacksTlsPolicy(id: string): boolean;
  resource: Memo<BackendResource | undefined>;
}

interface Compiled {
  resource: BackendResource;
  appProtocol: string;
  hasTlsPolicy: boolean;
}

function notFound(message: string): CompileError {
  return new CompileError('BackendNotFound', '', message);
}

function missingPort(spec: ServiceSpec, { service, port, carrier }: BackendName): CompileError {
  if (spec.ports?.some((each) => each.port === port)) {
    const message = `port ${port} of Service ${service} is not ${protocolOf(carrier)}; set its protocol or use another port`;
    return new CompileError('UnsupportedProtocol', '', message);
  }
  const ports = spec.ports?.map((each) => each.port).join(', ');
  return notFound(`Service ${service} has no port ${port}; ${ports ? `use one of ${ports}` : 'add it'}`);
}

function externalOf(
  { options }: Context,
  spec: ServiceSpec,
  port: ServicePort,
  service: string,
): BackendResource['external'] {
  if (spec.type !== 'ExternalName') return undefined;
  const hostname = spec.externalName;
  if (!hostname) throw notFound(`Service ${service} has no externalName; set it`);
  if (options.inCluster && isLocalOnly(hostname)) {
    const message = `Service ${service} names a loopback or link-local host, which no backend in a cluster may; correct its externalName`;
    throw new CompileError('RefNotPermitted', '', message);
  }
  return {
    hostname,
    port: typeof port.targetPort === 'number' && port.targetPort > 0 ? port.targetPort : port.port,
  };
}

function compileBackend(
  context: Context,
  policies: BackendTlsPolicies,
  fallbacks: readonly FallbackTls[],
  id: string,
): Compiled {
  const name = parseBackendId(id);
  const key = `Service/${name.service}`;
  const spec = context.store.all('Service').get(key)?.spec;
  if (!spec) throw notFound(notExisting(key));
  const port = findPort(spec, name);
  if (!port) throw missingPort(spec, name);

  const appProtocol = port.appProtocol?.toLowerCase() ?? '';
  const resource: BackendResource = {
    type: 'backend',
    id,
    protocol: HTTP2_PROTOCOLS.has(appProtocol) ? 'http2' : 'http1',
    external: externalOf(context, spec, port, name.service),
  };
  if (name.carrier !== 'tcp') return { resource, appProtocol, hasTlsPolicy: false };
  const verifying = policies.winner(key, port.name) ?? policies.winner(key, undefined);
  const found =
    verifying === undefined
      ? fallbacks.map((each) => each(key, port.name)).find(Boolean)
      : { policy: verifying, tls: policies.compiled(verifying)?.tls };
  if (found?.tls) {
    const hostname =
      resource.external?.hostname.replace(/\.$/, '') ?? `${name.service.split('/').reverse().join('.')}.svc`;
    resource.tls = { ...found.tls, hostname: found.tls.hostname ?? hostname };
  } else if (found) {
    resource.broken = `${describe(found.policy)} is not valid`;
    resource.brokenBy = found.policy;
  }
  return { resource, appProtocol, hasTlsPolicy: found !== undefined };
}

export function createBackends(context: Context, fallbacks: readonly FallbackTls[]): Backends {
  const { graph, access } = context;
  const tlsPolicies = createBackendTlsPolicies(context);
  const compiled = graph.memo((id) => attempt(() => compileBackend(context, tlsPolicies, fallbacks, id)));

  // Routes read only this much, so that a new CA certificate recompiles none of them.
  const outline = graph.memo((id) => {
    const { value, problem } = compiled(id);
    return { problem, appProtocol: value?.appProtocol ?? '', hasTlsPolicy: value?.hasTlsPolicy };
  });

  function lacksTlsPolicy(id: string): boolean {
    const { appProtocol, hasTlsPolicy } = outline(id);
    return TLS_PROTOCOLS.has(appProtocol) && !hasTlsPolicy;
  }

  function resolve(route: Referrer, ref: BackendRef, field: string, carrier: Carrier): string {
    if (!isKind(ref, '', 'Service', 'Service')) {
      throw new CompileError(
        'InvalidKind',
        field,
        `${describeKind(ref)} cannot be a backend; name a Service`,
      );
    }
    const service = nameOf(access.reach(route, 'Service', ref, field));
    if (ref.port === undefined)
      throw new CompileError('BackendNotFound', field, `give a port of Service ${service}`);
    const id = backendId({ service, port: ref.port, carrier });
    const { problem, appProtocol } = outline(id);
    if (problem) throw new CompileError(problem.reason, field, problem.message);

    const speaks = `port ${ref.port} of Service ${service} has appProtocol ${appProtocol}`;
    if (route.kind === 'GRPCRoute' && WEBSOCKET_PROTOCOLS.has(appProtocol)) {
      throw new CompileError('UnsupportedProtocol', field, `${speaks}; gRPC needs a port that speaks HTTP/2`);
    }
    if (isHttpKind(route.kind) && lacksTlsPolicy(id)) {
      throw new CompileError(
        'UnsupportedProtocol',
        field,
        `${speaks}; add a BackendTLSPolicy that says how to verify it`,
      );
    }
    return id;
  }

  return {
    tlsPolicies,
    slicesByService: indexSlices(context),
    resolve,
    lacksTlsPolicy,
    resource: (id) => compiled(id).value?.resource,
  };
}
