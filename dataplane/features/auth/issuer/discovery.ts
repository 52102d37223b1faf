import type { DiscoverySource } from '../../../../common/config/auth.ts';
import type { Outbound } from '../../../../common/ops/outbound.ts';

export interface IssuerMetadata {
  issuer: string;
  jwks_uri: string;
  authorization_endpoint?: string;
  token_endpoint?: string;
  revocation_endpoint?: string;
  end_session_endpoint?: string;
  token_endpoint_auth_methods_supported?: string[];
}

const ENDPOINTS = [
  'jwks_uri',
  'authorization_endpoint',
  'token_endpoint',
  'revocation_endpoint',
  'end_session_endpoint',
] as const;

/** OpenID Connect Discovery. */
export async function discover(
  outbound: Outbound,
  { issuer, isAlias }: DiscoverySource,
): Promise<IssuerMetadata> {
  const uri = `${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const metadata = (await outbound.json(uri)) as IssuerMetadata | null;
  if (typeof metadata?.issuer !== 'string') throw new Error('its discovery document names no issuer');
  if (metadata.issuer !== issuer && !isAlias) {
    throw new Error(
      `its discovery document names another issuer, ${metadata.issuer.slice(0, 256)}; correct issuer, or set acceptedIssuers`,
    );
  }
  if (metadata.jwks_uri === undefined) throw new Error('its discovery document has no jwks_uri');
  const allowed = issuer.startsWith('https:') ? /^https:$/ : /^https?:$/;
  for (const name of ENDPOINTS) {
    const endpoint = metadata[name];
    if (endpoint !== undefined && !allowed.test(URL.parse(endpoint)?.protocol ?? '')) {
      throw new Error(`the ${name} of its discovery document is not a URL as secure as the issuer's`);
    }
  }
  return metadata;
}
