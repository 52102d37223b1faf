import { createAuthority, freePort } from '../../../dataplane/testing/index.ts';
import { configMap, secret, startSite } from './site.ts';

/** A site on HTTPS that asks for a client certificate. `holding(names)` gives a request's options with one. */
export async function startMutualTlsSite(manifests) {
  const authority = await createAuthority();
  const server = await authority.issue('localhost');
  const port = await freePort();
  const validation = {
    mode: 'AllowInsecureFallback',
    caCertificateRefs: [{ group: '', kind: 'ConfigMap', name: 'clients' }],
  };
  const gatewaySpec = {
    tls: { frontend: { default: { validation } } },
    listeners: [{ name: 'https', protocol: 'HTTPS', port, tls: { certificateRefs: [{ name: 'server' }] } }],
  };
  const fixed = [
    {
      ...secret('server', { 'tls.crt': server.certificate, 'tls.key': server.key }),
      type: 'kubernetes.io/tls',
    },
    configMap('clients', { 'ca.crt': authority.certificate }),
  ];
  const site = await startSite([fixed, manifests], { port, gatewaySpec, scheme: 'https' });
  const trust = { ca: authority.certificate, servername: 'localhost' };
  return {
    site: { ...site, write: (next) => site.write([fixed, next]) },
    trust,
    async holding(names) {
      const { certificate, key } = await authority.issue(names);
      return { ...trust, cert: certificate, key };
    },
  };
}
