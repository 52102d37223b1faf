import type { PolicyResource } from '../../../common/config/resources.ts';
import { removedHeader } from '../../../common/removals.ts';
import { isWritableHeader } from '../core/fields.ts';
import { fieldsOf } from '../core/target-refs.ts';

/** The headers that an AuthPolicy writes. Read from a spec of any shape, as a broken policy gives way too. */
export function identityHeaders(spec: unknown): string[] {
  const items = (list: unknown): Record<string, unknown>[] => [list].flat().map(fieldsOf);
  const { authentication, authorization, forward } = fieldsOf(spec);
  const { headers, token } = fieldsOf(forward);
  const names = [
    ...items(authentication).map(({ oidc }) => fieldsOf(oidc).forwardAccessToken === true && 'authorization'),
    ...items(authorization).flatMap(({ external }) => fieldsOf(external).headersToBackend),
    ...items(headers).map(({ name }) => name),
    token !== undefined && (fieldsOf(token).header ?? 'authorization'),
  ];
  return names.flatMap((name) => (typeof name === 'string' && isWritableHeader(name) ? canonical(name) : []));
}

/** The headers in which a policy with `credentials: Keep` lets the client's own credential through. */
export function keptHeaders(policy: PolicyResource | undefined): string[] {
  if (policy?.kind !== 'AuthPolicy' || !policy.config.forward.keepCredentials) return [];
  const custom = policy.config.authentication.flatMap((method) => {
    if (method.type === 'apiKey') return method.header;
    return method.type === 'jwt' && 'header' in method.from ? method.from.header : [];
  });
  return ['authorization', ...custom.map(canonical)];
}

function canonical(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}

/**
 * Removes a client's copies of one header, for a policy that has given way. It is an AuthPolicy that owns
 * the header and never applies, so a proxy of any release enforces it, before any check reads the header.
 */
export function removal(id: string): PolicyResource {
  const headers = [{ name: removedHeader(id), expression: "''" }];
  return {
    type: 'policy',
    id,
    kind: 'AuthPolicy',
    config: {
      when: { expression: 'false', readsIdentity: false },
      authentication: [],
      authorization: [],
      forward: { headers, keepCredentials: false },
      audit: 'None',
    },
  };
}
