// Redis has its own test. Each peer sends its chain, as real ones do, and the root is trusted nowhere.
import { createServer } from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import { KubeClient } from '../../controller/kube/client.ts';
import * as testing from '../../dataplane/testing/index.ts';
import { authPolicy, bearer, configMap, expectAdmitted, expectRefused, startSite } from './testing/site.ts';
import { jwksOf, jwtMethod, signer } from './testing/tokens.ts';

const { backend, createIntermediates, httpRoute, listen, listener, send, startBackend, startGateway } =
  testing;
const { trusted, sibling } = await createIntermediates();
const ca = trusted.certificate;
const key = signer();

async function chainFrom(authority) {
  const leaf = await authority.issue('localhost');
  return { cert: `${leaf.certificate}\n${authority.certificate}`, key: leaf.key };
}

async function serveUnder(authority) {
  const server = createServer(await chainFrom(authority), (_, response) => response.end(jwksOf(key)));
  return (await listen(server)).port;
}

test.each(['localhost', ''])('client certificates, with the server name %j', async (servername) => {
  const app = await startBackend();
  const tls = {
    certificates: [await trusted.issue('localhost')],
    clientValidation: { caCertificates: ca, optional: false },
  };
  const gateway = await startGateway((port) => [
    listener(port, { protocol: 'HTTPS', tls }),
    backend('app', app.port),
    httpRoute('app'),
  ]);
  const get = async (authority) =>
    send(`https://127.0.0.1:${gateway.port}`, {
      rejectUnauthorized: false,
      servername,
      ...(await chainFrom(authority)),
    });
  await expect(get(sibling)).rejects.toThrow(/alert|socket|ECONNRESET/);
  expect((await get(trusted)).status).toBe(200);
});

test.each([
  [200, trusted],
  [502, sibling],
])('a BackendTLSPolicy gives %d', async (status, authority) => {
  const upstream = backend('app', await serveUnder(authority), {
    tls: { hostname: 'localhost', caCertificates: ca },
  });
  const gateway = await startGateway((port) => [listener(port), upstream, httpRoute('app')]);
  expect((await send(`http://127.0.0.1:${gateway.port}`)).status).toBe(status);
});

test('caCertificateRef', async () => {
  const keysUnder = async (authority) => {
    const jwks = { uri: `https://localhost:${await serveUnder(authority)}/` };
    const method = jwtMethod([], { jwks, caCertificateRef: { name: 'ca', key: 'ca.crt' } });
    return [authPolicy({ authentication: [method] }), configMap('ca', { 'ca.crt': ca })];
  };
  const site = await startSite(await keysUnder(trusted));
  await expectAdmitted(site, bearer(await key.sign()));
  await site.write(await keysUnder(sibling));
  await expectRefused(site, 503, bearer(await key.sign()));
});

test("the cluster's CA", async () => {
  const get = async (authority) => {
    const server = `https://localhost:${await serveUnder(authority)}`;
    const client = new KubeClient({ server, credentials: async () => ({ headers: {}, tls: { ca } }) });
    onTestFinished(() => client.close());
    return client.get('/');
  };
  expect(await get(trusted)).toHaveProperty('keys');
  await expect(get(sibling)).rejects.toThrow(/issuer certificate/);
});
