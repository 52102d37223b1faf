import type { AuthPolicyConfig } from '../../../common/config/auth.ts';
import type { PolicyFeature } from '../../http/feature.ts';
import { fields, origin } from '../../http/view.ts';

export const auth: PolicyFeature<AuthPolicyConfig> = {
  role: 'policy',
  takesConsumers: true,
  kind: 'AuthPolicy',
  view: fields('audit', {
    authentication: fields(
      `name type audiences header query clockSkewMs subjectClaim tierClaim requiredHeaders maxBodyBytes
      nonceStore cacheMs timeoutMs subjectFrom trustDomains scopes callbackPath logoutPath sessionMs
      forwardAccessToken tier audienceClaim clientAuthentication`,
      {
        issuer: origin,
        acceptedIssuers: origin,
        endpoints: fields('', {
          authorization: origin,
          token: origin,
          jwks: origin,
          revocation: origin,
          endSession: origin,
        }),
        logoutParameters: fields('name'),
        uri: origin,
        from: fields('header cookie'),
        keys: fields('type timeoutMs', { uri: origin }),
      },
    ),
    authorization: fields('name type scopes allow deny timeoutMs headersToAuthorizer headersToBackend', {
      uri: origin,
    }),
    forward: fields('keepCredentials', {
      headers: fields('name'),
      token: fields('header audience lifetimeMs jwksPath', { claims: fields('name') }),
    }),
  }),
  trace: { entries: ({ authorization }) => authorization.map(({ name }) => `rule ${name}`) },
  load: async (host) => (await import('./kind.ts')).createAuthKind(host),
};
