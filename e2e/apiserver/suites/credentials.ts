import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { KubeClient } from '../../../controller/kube/client.ts';
import { findCluster } from '../../../controller/kube/credentials.ts';
import { authPolicy, bearer, configMap, expectAdmitted, startSite } from '../../auth/testing/site.ts';

const DEFAULT_NAMESPACE = '/api/v1/namespaces/default';

export function credentials(server: ApiServer): void {
  async function connect(user: object, ca = server.ca) {
    const folder = await mkdtemp(join(tmpdir(), 'sluice-kubeconfig-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    const config = {
      clusters: [{ name: 'c', cluster: { server: server.url, 'certificate-authority-data': btoa(ca) } }],
      users: [{ name: 'u', user }],
      contexts: [{ name: 'x', context: { cluster: 'c', user: 'u', namespace: 'mine' } }],
      'current-context': 'x',
    };
    await writeFile(join(folder, 'config'), JSON.stringify(config));
    const cluster = await findCluster(join(folder, 'config'));
    const client = new KubeClient(cluster);
    onTestFinished(() => client.close());
    return { folder, cluster, client };
  }

  test('come from an exec plugin', async () => {
    const credential = JSON.stringify({ kind: 'ExecCredential', status: { token: server.token } });
    const { client, cluster } = await connect({ exec: { command: 'echo', args: [credential] } });
    expect(cluster.namespace).toBe('mine');
    expect(await client.get(DEFAULT_NAMESPACE)).toMatchObject({ kind: 'Namespace' });
  });

  test('come from a token file, which is read again after a 401', async () => {
    const { client, folder } = await connect({ tokenFile: 'token' });
    await writeFile(join(folder, 'token'), 'expired');
    await expect(client.get(DEFAULT_NAMESPACE)).rejects.toMatchObject({ status: 401 });
    await writeFile(join(folder, 'token'), `${server.token}\n`);
    expect(await client.get(DEFAULT_NAMESPACE)).toMatchObject({ kind: 'Namespace' });
  });

  test("of a service account pass a jwt method that fetches the API server's keys", async () => {
    const role = '--clusterrole=system:service-account-issuer-discovery';
    await server.kubectl([
      'create',
      'clusterrolebinding',
      'open-keys',
      role,
      '--group=system:unauthenticated',
    ]);
    await server.kubectl(['create', 'serviceaccount', 'key-test']);
    const token = (await server.kubectl(['create', 'token', 'key-test', '--audience=shop'])).trim();
    const jwt = {
      issuer: 'https://kubernetes.default.svc',
      audiences: ['shop'],
      jwks: { uri: `${server.url}/openid/v1/jwks` },
      caCertificateRef: { name: 'ca', key: 'ca.crt' },
    };
    const site = await startSite([
      authPolicy({ authentication: [{ name: 'pods', jwt }] }),
      configMap('ca', { 'ca.crt': server.ca }),
    ]);
    await expectAdmitted(site, bearer(token));
  });

  test('are not sent to a server that cannot be verified', async () => {
    const { client } = await connect({ token: server.token }, '');
    await expect(client.get(DEFAULT_NAMESPACE)).rejects.toThrow(/certificate/);
  });
}
