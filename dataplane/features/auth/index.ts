import type { AuthPolicyConfig } from '../../../common/config/auth.ts';
import type { PolicyFeature } from '../../http/feature.ts';

export const auth: PolicyFeature<AuthPolicyConfig> = {
  role: 'policy',
  takesConsumers: true,
  kind: 'AuthPolicy',
  view: [
    'audit',
    {
      authentication: [
        'name',
        'type',
        'audiences',
        'header',
        'clockSkewMs',
        'subjectClaim',
        'tierClaim',
        'requiredHeaders',
        'maxBodyBytes',
        'nonceStore',
        'cacheMs',
        'timeoutMs',
        'subjectFrom',
        'trustDomains',
        'scopes',
        'callbackPath',
        'logoutPath',
        'sessionMs',
        'forwardAccessToken',
        'tier',
        {
          issuer: 'origin',
          uri: 'origin',
          from: ['header', 'cookie'],
          keys: ['type', 'timeoutMs', { uri: 'origin' }],
        },
      ],
      authorization: [
        'name',
        'type',
        'scopes',
        'allow',
        'deny',
        'timeoutMs',
        'headersToAuthorizer',
        'headersToBackend',
        { uri: 'origin' },
      ],
      forward: [
        'keepCredentials',
        { headers: ['name'], token: ['header', 'audience', 'lifetimeMs', 'jwksPath', { claims: ['name'] }] },
      ],
    },
  ],
  trace: { entries: ({ authorization }) => authorization.map(({ name }) => `rule ${name}`) },
  load: async (host) => (await import('./kind.ts')).createAuthKind(host),
};
