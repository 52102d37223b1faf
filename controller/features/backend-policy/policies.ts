import type { BackendPolicySpec } from '../../../crds/backend-policy/schema.ts';
import { backendPolicy } from '../../../crds/backend-policy/kind.ts';
import type { BackendPolicyConfig, HealthCheckConfig } from '../../../common/config/backend-policy.ts';
import type { ObjectKey } from '../../objects.ts';
import { type Carrier, findPort, parseBackendId } from '../../compile/backends/backend-id.ts';
import type { Backends } from '../../compile/backends/backends.ts';
import { createServiceWinner, type ServiceWinner } from '../../compile/backends/service-target.ts';
import { type Attempt, CompileError, noting } from '../../compile/core/problems.ts';
import type { Context, Problem } from '../../compile/core/contract.ts';
import type { Memo } from '../../compile/core/graph/graph.ts';
import { compileEach } from '../../compile/core/parse-spec.ts';
import { Selection } from '../../compile/core/selection.ts';
import type { Stored } from '../../compile/core/store.ts';
import { compileBackendPolicy } from './policy.ts';
import type { BackendResource } from '../../../common/config/resources.ts';
import { resourceName } from '../../kube/names.ts';
import type { Index } from '../../compile/core/graph/collections.ts';

type Ref = NonNullable<BackendPolicySpec['failover']>['backendRef'];

interface Compiled {
  config: BackendPolicyConfig;
  routing: BackendPolicySpec['routing'];
  failover: Ref | undefined;
  fallback: Ref | undefined;
}

export interface Standbys {
  failover?: string;
  fallbackBackend?: string;
  /** A second backend that does not resolve is left out, and the rest of the policy holds. */
  unresolved: Problem[];
}

export interface BackendPolicies {
  compiled: Memo<Attempt<Compiled> | undefined>;
  selection: Selection;
  /** Among the valid policies. */
  winner: ServiceWinner;
  /** The second backends that a policy gives the backend with this id. */
  standbys(policy: ObjectKey, id: string): Standbys;
  /** By backend id. */
  inForce: Memo<BackendPolicyConfig | undefined>;
}

function fitHealthCheck(
  check: HealthCheckConfig,
  carrier: Carrier,
  hostname: string | undefined,
): HealthCheckConfig | undefined {
  const { probe, port } = check;
  if (port === undefined && carrier === 'udp') return undefined;
  // Nothing says how to verify the TLS that passes through, so only a connection can be checked.
  if (port === undefined && carrier === 'passthrough') return { ...check, probe: { type: 'tcp' } };
  return probe.type === 'http' ? { ...check, probe: { ...probe, host: probe.host ?? hostname } } : check;
}

/** Leaves of a policy what has a meaning for this backend. */
function fitPolicy(policy: BackendPolicyConfig, { id, tls, external }: BackendResource): BackendPolicyConfig {
  const { carrier } = parseBackendId(id);
  const hostname = tls?.hostname ?? (policy.srv ? undefined : external?.hostname);
  const healthCheck = policy.healthCheck && fitHealthCheck(policy.healthCheck, carrier, hostname);
  if (carrier !== 'udp') return { ...policy, healthCheck };
  // A datagram neither succeeds nor fails.
  const { balancing, failover, srv, nameservers } = policy;
  return { id: policy.id, balancing, healthCheck, failover, srv, nameservers };
}

function resolveStandby(
  backends: Backends,
  policy: Stored,
  ref: Ref,
  field: string,
  primary: string,
): string {
  const { port, carrier } = parseBackendId(primary);
  const id = backends.resolve(policy, { ...ref, port: ref.port ?? port }, field, carrier);
  // A primary like that serves no HTTP route, and a stream's bytes are the client's own affair.
  if (backends.lacksTlsPolicy(id) && !backends.lacksTlsPolicy(primary) && carrier === 'tcp') {
    throw new CompileError(
      'UnsupportedProtocol',
      field,
      'its port speaks TLS; add a BackendTLSPolicy that says how to verify it',
    );
  }
  return id;
}

export function createBackendPolicies(context: Context, backends: Backends): BackendPolicies {
  const { graph, store, options } = context;
  const policies = store.all(backendPolicy.kind);

  const compiled = compileEach(context, backendPolicy, (spec, { key }) => ({
    config: compileBackendPolicy(key, spec, options),
    routing: spec.routing,
    failover: spec.failover?.backendRef,
    fallback: spec.circuitBreaker?.fallback?.backendRef,
  }));

  const selection = new Selection(graph, store, [policies], ['Service']);
  // It guards nothing, so one that is not valid is passed over instead of closing its targets.
  const winner = createServiceWinner(graph, policies, (key) => compiled(key)?.value !== undefined, selection);

  function standbys(key: ObjectKey, id: string): Standbys {
    const policy = policies.get(key)!;
    const { failover, fallback } = compiled(key)?.value ?? {};
    const unresolved: Problem[] = [];
    const resolve = (ref: Ref | undefined, field: string): string | undefined => {
      const standby =
        ref && noting(unresolved, field, () => resolveStandby(backends, policy, ref, field, id));
      // One policy may cover a Service and its stand-in, which then has no second backend of its own.
      return standby === id ? undefined : standby;
    };
    return {
      failover: resolve(failover, 'spec.failover.backendRef'),
      fallbackBackend: resolve(fallback, 'spec.circuitBreaker.fallback.backendRef'),
      unresolved,
    };
  }

  const inForce = graph.memo((id) => {
    const name = parseBackendId(id);
    const service = `Service/${name.service}`;
    const spec = store.all('Service').get(service)?.spec;
    const key = spec && (winner(service, findPort(spec, name)?.name) ?? winner(service));
    const config = key && compiled(key)?.value?.config;
    const resource = config && backends.resource(id);
    if (!resource) return undefined;
    const { failover, fallbackBackend } = standbys(key, id);
    return fitPolicy({ ...config, failover, fallbackBackend }, resource);
  });

  return { compiled, selection, winner, standbys, inForce };
}

export type Localiser = (policy: BackendPolicyConfig, gateway: string) => BackendPolicyConfig;

/**
 * A proxy may read nothing from the API, but the kubelet tells it its node. The slices of its Gateway's
 * own Service list each proxy pod, ready or not, with that node and its zone.
 */
export function createLocaliser({ graph, store }: Context, slicesByService: Index<string>): Localiser {
  const zonesOfGateway = graph.memo((gateway) => {
    const [namespace, name = ''] = gateway.split('/');
    const pods = slicesByService
      .values(`${namespace}/${resourceName(name)}`)
      .flatMap((key) => store.all('EndpointSlice').get(key)?.spec.endpoints ?? []);
    return Object.fromEntries(
      pods.flatMap(({ nodeName, zone }) => (nodeName && zone ? [[nodeName, zone]] : [])),
    );
  });

  return (policy, gateway) => {
    const { balancing } = policy;
    if (!balancing.localZone) return policy;
    const localZone = { ...balancing.localZone, zoneOfNode: zonesOfGateway(gateway) };
    return { ...policy, balancing: { ...balancing, localZone } };
  };
}
