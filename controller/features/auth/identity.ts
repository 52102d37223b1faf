import type { AuthPolicyConfig } from '../../../common/config/auth.ts';
import type { PolicyResource } from '../../../common/config/resources.ts';
import { removedHeader } from '../../../common/removals.ts';
import type { Login } from '../../compile/attachment/policy-kinds.ts';
import { isWritableHeader } from '../../compile/core/fields.ts';
import { fieldsOf } from '../../compile/core/target-refs.ts';

export function login({ authentication, authorization, when }: AuthPolicyConfig): Login {
  const delegated = authorization.some(({ type }) => type === 'external') ? 'authorizer' : undefined;
  return {
    stated: authentication.length > 0,
    by: authentication.some(({ type }) => type !== 'anonymous') ? 'method' : delegated,
    whenReadsIdentity: when?.readsIdentity ?? false,
  };
}

export function headers(spec: unknown): string[] {
  const items = (list: unknown): Record<string, unknown>[] => [list].flat().map(fieldsOf);
  const { authentication, authorization, forward } = fieldsOf(spec);
  const { headers: forwarded, token } = fieldsOf(forward);
  const names = [
    ...items(authentication).map(({ oidc }) => fieldsOf(oidc).forwardAccessToken === true && 'authorization'),
    ...items(authorization).flatMap(({ external }) => fieldsOf(external).headersToBackend),
    ...items(forwarded).map(({ name }) => name),
    token !== undefined && (fieldsOf(token).header ?? 'authorization'),
  ];
  return names.flatMap((name) => (typeof name === 'string' && isWritableHeader(name) ? canonical(name) : []));
}

export function keptHeaders({ authentication, forward }: AuthPolicyConfig): string[] {
  if (!forward.keepCredentials) return [];
  const custom = authentication.flatMap((method) => {
    if (method.type === 'apiKey') return method.header ?? [];
    return method.type === 'jwt' && 'header' in method.from ? method.from.header : [];
  });
  return ['authorization', ...custom.map(canonical)];
}

function canonical(name: string): string {
  return name.toLowerCase().replaceAll('_', '-');
}

/** It owns the header and never applies, so a proxy of any release enforces it, before any check reads the header. */
export function removal(id: string): PolicyResource {
  return {
    type: 'policy',
    id,
    kind: 'AuthPolicy',
    config: {
      when: { expression: 'false', readsIdentity: false },
      authentication: [],
      authorization: [],
      forward: { headers: [{ name: removedHeader(id), expression: "''" }], keepCredentials: false },
      audit: 'None',
    },
  };
}
