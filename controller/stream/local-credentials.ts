import { type GatewayName, STREAM_AUDIENCE, type StreamCredentials } from '../../common/config/stream.ts';
import { GATEWAYS } from '../kinds.ts';
import { hasStatus, resourcePath } from '../kube/api.ts';
import type { KubeClient } from '../kube/client.ts';
import type { KubeObject } from '../objects.ts';
import { type CaSecret, readCas, SECRETS, trustBundleOf } from './ca-secret.ts';
import { proxyServiceAccountName, SERVICE_ACCOUNTS } from './proxy-identity.ts';

/**
 * For a proxy outside the cluster: does with the user's own rights what the provisioner and the
 * kubelet do for a pod. The controller checks the result as it checks any other token.
 */
export async function fetchStreamCredentials(
  client: KubeClient,
  gateway: GatewayName,
  ca: { namespace: string; name: string },
): Promise<StreamCredentials> {
  const secret = await client.get<CaSecret>(resourcePath(SECRETS, ca.namespace, ca.name));
  if (!secret) {
    throw new Error(
      `Secret ${ca.namespace}/${ca.name} does not exist. ` +
        'Start the controller, or set --controller-namespace and --controller-name.',
    );
  }
  return { ca: trustBundleOf(readCas(secret)), token: await issueProxyToken(client, gateway) };
}

/** Makes the Gateway's ServiceAccount if there is none. One that exists is never changed. */
async function issueProxyToken(client: KubeClient, { namespace, name }: GatewayName): Promise<string> {
  const accountName = proxyServiceAccountName(name);
  const accountPath = resourcePath(SERVICE_ACCOUNTS, namespace, accountName);
  if (!(await client.get(accountPath))) {
    const gateway = await client.request<KubeObject>('GET', resourcePath(GATEWAYS, namespace, name));
    const { apiVersion, kind, metadata } = gateway;
    const owner = { apiVersion, kind, name, uid: metadata.uid, controller: true };
    const body = { metadata: { name: accountName, ownerReferences: [owner] } };
    await client
      .request('POST', resourcePath(SERVICE_ACCOUNTS, namespace), { body })
      .catch((error: unknown) => {
        if (!hasStatus(error, 409)) throw error;
      });
  }
  const issued = await client.request<{ status: { token: string } }>('POST', `${accountPath}/token`, {
    body: { spec: { audiences: [STREAM_AUDIENCE], expirationSeconds: 3_600 } },
  });
  return issued.status.token;
}
