import { isIP } from 'node:net';
import type { BackendResource } from '../../../common/config/resources.ts';
import { parseBackendId } from '../../compile/backends/backend-id.ts';
import type { Context } from '../../compile/core/contract.ts';
import { attempt } from '../../compile/core/problems.ts';
import type { Gateways } from '../../compile/gateways/gateways.ts';
import type { BackendPolicies } from './policies.ts';

export type Router = (backend: BackendResource, gateway: string) => BackendResource;

/** Sends a backend's traffic to its Service's cluster IP, where its policy or its Gateway asks for that. */
export function createRouter(
  { graph, store }: Context,
  policies: BackendPolicies,
  settings: Gateways['settings'],
): Router {
  // Only this much, so that other settings recompile no backend.
  const defaults = graph.memo((gateway) => {
    const { backendRouting, backendHost } = attempt(() => settings(gateway)).value ?? {};
    return { backendRouting, backendHost };
  });

  return (backend, gateway) => {
    const { backendRouting, backendHost } = defaults(gateway);
    const policy = policies.inForce(backend.id);
    const routing = (policy && policies.compiled(policy.id)?.value?.routing) ?? backendRouting;
    if (routing !== 'Service' || policy?.srv) return backend;
    const { service, port } = parseBackendId(backend.id);
    const address = store.all('Service').get(`Service/${service}`)?.spec.clusterIP ?? '';
    // A headless or ExternalName Service has none.
    if (!isIP(address)) return backend;
    const [namespace, name] = service.split('/');
    // A sidecar cannot read the Host inside TLS, where it should agree with the certificate.
    const host = backend.tls ? undefined : `${name}.${namespace}.svc${port === 80 ? '' : `:${port}`}`;
    const keepsClientHost = backendHost === 'Client' || undefined;
    const dropsMeshHeaders = backendRouting === undefined || undefined;
    return { ...backend, viaService: { address, port, host, keepsClientHost, dropsMeshHeaders } };
  };
}
