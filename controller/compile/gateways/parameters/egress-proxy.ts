import type { EgressProxy } from '../../../../common/config/egress.ts';
import { parseRange } from '../../../../common/net/address.ts';
import type { GatewayParametersSpec } from '../../../../crds/gateway-parameters/schema.ts';
import type { References } from '../../core/contract.ts';
import { checkedUri, secretText } from '../../core/fields.ts';
import { invalid } from './layer.ts';

type Spec = NonNullable<GatewayParametersSpec['egressProxy']>;

const FIELD = 'spec.egressProxy';
/** Its last label is no number, or a mistyped address would pass for a name. */
const DOMAIN = /^(?:\*?\.)?((?:[\w-]+\.)*(?!\d+\.?$)[\w-]+)\.?$/;

function authorizationOf(
  { usernameSecretRef, passwordSecretRef }: Spec,
  references: References,
): string | undefined {
  if (!usernameSecretRef || !passwordSecretRef) return undefined;
  const user = secretText(usernameSecretRef, `${FIELD}.usernameSecretRef`, references);
  if (user.includes(':')) throw invalid(`${FIELD}.usernameSecretRef`, 'use a user with no colon in its name');
  const password = secretText(passwordSecretRef, `${FIELD}.passwordSecretRef`, references);
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

/** The proxy may be on loopback, as a sidecar is: only a class can name it. */
export function compileEgressProxy(spec: Spec, references: References): EgressProxy {
  const { origin, href } = new URL(checkedUri(spec.url, `${FIELD}.url`));
  if (href !== `${origin}/`) throw invalid(`${FIELD}.url`, 'write only a scheme, a host and a port');
  const proxy: EgressProxy = { url: origin, directDomains: ['svc', 'cluster.local'], directRanges: [] };
  for (const [index, entry] of (spec.noProxy ?? []).entries()) {
    const domain = DOMAIN.exec(entry.toLowerCase())?.[1];
    if (parseRange(entry)) proxy.directRanges.push(entry);
    else if (domain) proxy.directDomains.push(domain);
    else throw invalid(`${FIELD}.noProxy[${index}]`, 'write one domain, address or CIDR range, with no port');
  }
  const authorization = authorizationOf(spec, references);
  return {
    ...proxy,
    ...(authorization && { authorization }),
    ...(spec.resolution === 'Proxy' && { resolvesNames: true }),
  };
}
