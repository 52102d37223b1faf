import { createHash } from 'node:crypto';
import { GATEWAY_API_GROUP } from '../../crds/names.ts';
import { type GatewayName, STREAM_AUDIENCE } from '../../common/config/stream.ts';
import type { KubeClient } from '../kube/client.ts';
import { resourcePath, resourceType } from '../kube/api.ts';
import type { KubeObject } from '../objects.ts';
import { StreamError } from './stream-error.ts';

const MAX_NAME_LENGTH = 253;
const REVIEW_TIMEOUT_MS = 10_000;

export const SERVICE_ACCOUNTS = resourceType('', 'v1', 'ServiceAccount', 'serviceaccounts');

interface TokenReview {
  status?: { authenticated?: boolean; audiences?: string[]; user?: { username?: string; uid?: string } };
}

/** The ServiceAccount, in the Gateway's namespace, whose tokens may read that Gateway's config. */
export function proxyServiceAccountName(gatewayName: string): string {
  const name = `sluice-proxy-${gatewayName}`;
  if (name.length <= MAX_NAME_LENGTH) return name;
  // Another prefix, so that no Gateway can be named to match the digest of another.
  return `sluice-hashed-${createHash('sha256').update(gatewayName).digest('hex')}`;
}

/**
 * Returns the uid of the Gateway that the token's ServiceAccount was made for. A name alone proves
 * too little: the account may be a stranger's, or left from an earlier Gateway of the same name.
 * Throws a StreamError for a bad token, and any other error when the API server gave no verdict.
 */
export async function identifyProxy(
  client: KubeClient,
  token: string,
  gateway: GatewayName,
): Promise<string> {
  const signal = AbortSignal.timeout(REVIEW_TIMEOUT_MS);
  const { status } = await client.request<TokenReview>(
    'POST',
    '/apis/authentication.k8s.io/v1/tokenreviews',
    {
      body: { spec: { token, audiences: [STREAM_AUDIENCE] } },
      signal,
    },
  );
  if (!status?.authenticated || !status.audiences?.includes(STREAM_AUDIENCE)) {
    throw new StreamError(401, `The token is not valid for the audience ${STREAM_AUDIENCE}.`);
  }

  const { namespace, name } = gateway;
  const accountName = proxyServiceAccountName(name);
  if (status.user?.username !== `system:serviceaccount:${namespace}:${accountName}`) {
    throw new StreamError(
      403,
      `Only ServiceAccount ${namespace}/${accountName} may read this Gateway's config.`,
    );
  }
  const account = await client.get<KubeObject>(resourcePath(SERVICE_ACCOUNTS, namespace, accountName), {
    signal,
  });
  if (!account || account.metadata.uid !== status.user.uid) {
    throw new StreamError(401, 'The ServiceAccount that the token was issued to has been deleted.');
  }
  const owner = account.metadata.ownerReferences?.find(({ controller }) => controller);
  if (
    owner?.kind !== 'Gateway' ||
    !owner.apiVersion.startsWith(`${GATEWAY_API_GROUP}/`) ||
    owner.name !== name
  ) {
    throw new StreamError(403, `ServiceAccount ${namespace}/${accountName} is not owned by Gateway ${name}.`);
  }
  return owner.uid;
}
