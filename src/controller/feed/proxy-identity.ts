import { createHash } from 'node:crypto';

const MAX_NAME_LENGTH = 253;

/** The ServiceAccount, in the Gateway's namespace, whose tokens may read that Gateway's config. */
export function proxyServiceAccountName(gatewayName: string): string {
  const name = `sluice-proxy-${gatewayName}`;
  if (name.length <= MAX_NAME_LENGTH) return name;
  // Another prefix, so that no Gateway can be named to match the digest of another.
  return `sluice-hashed-${createHash('sha256').update(gatewayName).digest('hex')}`;
}
