import type { Audiences, ClaimNames, Issuers } from '../../../../common/config/auth.ts';
import type { Identity } from '../../../http/exchange.ts';

export type Claims = Record<string, unknown>;

function text(value: unknown): string | undefined {
  return typeof value === 'string' || Number.isSafeInteger(value) ? String(value) : undefined;
}

/** A name with dots is a path, unless a claim has that very name. A step may hold dots too, as a URL does. */
function claimAt(claims: unknown, name: string): unknown {
  if (typeof claims !== 'object' || claims === null || Array.isArray(claims)) return undefined;
  if (Object.hasOwn(claims, name)) return (claims as Claims)[name];
  for (let dot = name.lastIndexOf('.'); dot > 0; dot = name.lastIndexOf('.', dot - 1)) {
    const step = name.slice(0, dot);
    const found = Object.hasOwn(claims, step)
      ? claimAt((claims as Claims)[step], name.slice(dot + 1))
      : undefined;
    if (found !== undefined) return found;
  }
  return undefined;
}

export function hasAcceptedIssuer(claims: Claims | undefined, { issuer, acceptedIssuers }: Issuers): boolean {
  if (acceptedIssuers === undefined) return claims?.iss === issuer;
  const { iss, tid } = claims ?? {};
  const tenant = typeof tid === 'string' && /^[\w-]+$/.test(tid) ? tid : undefined;
  return acceptedIssuers.some((accepted) =>
    accepted.includes('{tenantid}')
      ? tenant !== undefined && iss === accepted.replace('{tenantid}', tenant)
      : iss === accepted,
  );
}

export function hasAudience(claims: Claims, { audiences, audienceClaim = 'aud' }: Audiences): boolean {
  const intended: unknown[] = [claimAt(claims, audienceClaim)].flat();
  return audiences.length === 0 || audiences.some((audience) => intended.includes(audience));
}

function scopesOf(claims: Claims): string[] {
  const granted = claims.scope ?? claims.scp;
  const scopes: unknown[] =
    typeof granted === 'string' ? granted.split(' ') : Array.isArray(granted) ? granted : [];
  return scopes.filter((scope): scope is string => typeof scope === 'string' && scope !== '');
}

export function identityFromClaims(
  claims: Claims,
  { subjectClaim, tierClaim }: ClaimNames,
  method: string,
): Identity {
  // A token from the client credentials grant often has no `sub`.
  const fallback = subjectClaim === 'sub' ? text(claims.client_id) : undefined;
  return {
    subject: text(claimAt(claims, subjectClaim)) ?? fallback ?? '',
    scopes: scopesOf(claims),
    claims,
    tier: text(claimAt(claims, tierClaim)) ?? '',
    method,
  };
}

/** A JWT's claims, without any check. */
export function unverifiedClaims(token: string): Claims | undefined {
  const parts = token.split('.', 4);
  if (parts.length !== 3) return undefined;
  try {
    return (JSON.parse(Buffer.from(parts[1]!, 'base64url').toString()) as Claims | null) ?? undefined;
  } catch {
    return undefined;
  }
}
