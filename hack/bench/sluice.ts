import { readFileSync } from 'node:fs';
import type { Case } from './cases.ts';
import type { Certificate } from './certificate.ts';
import { renderComposition } from './composition.ts';
import type { Rig } from './rig.ts';
import { audience, issuer, limitPerMinute } from './tokens.ts';

export const grpcService = 'grpc.health.v1.Health';
/** What `/quota` admits in a day, in a case with workers. */
export const dailyQuota = 200;
const otherServices = 100;

export interface SluiceSetup {
  backendPort: number;
  jwks?: string;
  certificate?: Certificate;
}

/** The files that `sluice run` reads for a case. */
export function sluiceManifests(rig: Rig, port: number, spec: Case, setup: SluiceSetup): string[] {
  const { backendPort, jwks, certificate } = setup;
  const service = (name: string): string =>
    rig.render('sluice-service.yaml', { NAME: name, BACKEND_PORT: backendPort });
  const listener = certificate
    ? { protocol: 'HTTPS', tls: { certificateRefs: [{ name: 'bench' }] } }
    : { protocol: 'HTTP' };
  const route =
    spec.traffic?.protocol === 'grpc'
      ? { ROUTE_KIND: 'GRPCRoute', MATCH: `{method: {service: ${grpcService}}}` }
      : { ROUTE_KIND: 'HTTPRoute', MATCH: '{path: {type: PathPrefix, value: /orders}}' };
  const files = [
    rig.render('sluice.yaml', { LISTENER: JSON.stringify({ name: 'web', port, ...listener }), ...route }),
    service('orders'),
  ];
  if (certificate) files.push(rig.write('secret.yaml', tlsSecret(certificate)));
  if (jwks) {
    const values = { ISSUER: issuer, AUDIENCE: audience, JWKS: jwks, LIMIT: limitPerMinute };
    files.push(rig.render('sluice-policies.yaml', values));
  }
  if (spec.callDelaysMs) files.push(renderComposition(rig, spec.callDelaysMs));
  if (spec.header) files.push(rig.render('sluice-header.yaml', {}));
  if (spec.cached) files.push(rig.render('sluice-cache.yaml', {}));
  if (spec.bodyBytes) files.push(rig.render('sluice-validation.yaml', {}));
  if (spec.workers) files.push(rig.render('sluice-quota.yaml', { QUOTA: dailyQuota }));
  if (spec.routes) {
    const routes = Array.from({ length: spec.routes - 1 }, (_, index) => otherRoute(index));
    files.push(rig.write('routes.yaml', routes.join('\n---\n')));
    for (let index = 0; index < otherServices; index++) files.push(service(`app-${index}`));
  }
  return files;
}

export function otherRoutePath(index: number): string {
  return `/orders-${index}`;
}

/** On the same host as `/orders`, and ahead of it in precedence, as its prefix is longer. */
function otherRoute(index: number): string {
  const rule = {
    matches: [{ path: { type: 'PathPrefix', value: otherRoutePath(index) } }],
    backendRefs: [{ name: `app-${index % otherServices}`, port: 80 }],
  };
  return JSON.stringify({
    apiVersion: 'gateway.networking.k8s.io/v1',
    kind: 'HTTPRoute',
    metadata: { name: `app-${index}` },
    spec: { parentRefs: [{ name: 'bench' }], rules: [rule] },
  });
}

function tlsSecret({ certificateFile, keyFile }: Certificate): string {
  return JSON.stringify({
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'bench' },
    type: 'kubernetes.io/tls',
    data: { 'tls.crt': readFileSync(certificateFile, 'base64'), 'tls.key': readFileSync(keyFile, 'base64') },
  });
}
