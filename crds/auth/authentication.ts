import { z } from 'zod';
import {
  httpUri,
  remote,
  scopeList,
  secretReference,
  shortText,
  tierName,
  urlPath,
} from '../fields/services.ts';
import {
  atMostOneOf,
  duration,
  exactlyOneOf,
  headerName,
  itemName,
  keyedList,
  keyReference,
  labelSelector,
  quantity,
  requires,
  withRules,
} from '../fields/common.ts';

const claimName = z.string().min(1).max(256);

const claimNames = {
  subjectClaim: claimName
    .optional()
    .describe(
      'The claim that becomes identity.subject, or a path such as user.id. Default: sub, or client_id where there is no sub.',
    ),
  tierClaim: claimName
    .optional()
    .describe('The claim that becomes identity.tier, or a path such as org.plan. Default: tier.'),
};

const audiences = z
  .array(shortText)
  .min(1)
  .max(16)
  .optional()
  .describe("The token's aud must hold one of these. Absent: a token for any audience passes.");

const audienceClaim = claimName
  .optional()
  .describe(
    "The claim that must hold one of audiences, such as client_id for Cognito's access tokens. Default: aud.",
  );

const acceptedIssuers = z
  .array(shortText)
  .min(1)
  .max(64)
  .optional()
  .describe(
    "What iss may be, in place of issuer, which then only locates the discovery document. {tenantid} stands for the token's tid, and so admits every Entra tenant.",
  );

const parameters = keyedList(
  z.strictObject({
    name: z.string().min(1).max(64).describe('The name of the parameter.'),
    value: shortText.describe('Its value.'),
  }),
  16,
);

const consumerSelector = labelSelector.describe(
  "Selects the Consumers that may use this method, in the policy's namespace. {} selects them all.",
);

const client = {
  clientID: shortText.optional().describe("The gateway's client ID at the provider."),
  clientIDRef: keyReference
    .optional()
    .describe('A Secret key that holds the client ID, in place of clientID.'),
};

const jwks = withRules(
  z.strictObject({
    uri: httpUri.optional().describe('Where to fetch the key set.'),
    inline: z.string().min(1).max(65_536).optional().describe('The key set, as JSON text.'),
    secretRef: keyReference.optional().describe('A Secret key that holds the key set.'),
    configMapRef: keyReference.optional().describe('A ConfigMap key that holds the key set.'),
  }),
  exactlyOneOf('uri', 'inline', 'secretRef', 'configMapRef'),
);

const jwt = withRules(
  z.strictObject({
    issuer: shortText.describe("The token's iss must equal this, unless acceptedIssuers is set."),
    acceptedIssuers,
    audiences,
    audienceClaim,
    jwks: jwks.optional().describe("The issuer's public keys. Absent: found by OpenID Connect discovery."),
    header: headerName
      .optional()
      .describe('The header that carries the token. Default: Authorization, with the Bearer scheme.'),
    cookie: headerName.optional().describe('The cookie that carries the token, in place of a header.'),
    clockSkew: duration.optional().describe('The leeway for exp and nbf, up to 5m. Default: 0s.'),
    ...claimNames,
    ...remote,
  }),
  atMostOneOf('header', 'cookie'),
  requires('audienceClaim', 'audiences'),
);

const apiKey = withRules(
  z.strictObject({
    header: headerName
      .optional()
      .describe(
        'The header that carries the key. Authorization takes the Bearer scheme. Default: X-API-Key.',
      ),
    query: z
      .string()
      .min(1)
      .max(256)
      .optional()
      .describe('The query parameter that carries the key, in place of a header.'),
    consumerSelector,
  }),
  atMostOneOf('header', 'query'),
);

const hmac = z.strictObject({
  consumerSelector,
  clockSkew: duration
    .optional()
    .describe("How far a signature's created time may be from the gateway's, from 1s to 15m. Default: 5m."),
  requiredHeaders: z
    .array(headerName)
    .max(16)
    .optional()
    .describe('Headers that the signature must cover, beyond the method, the URL and Content-Digest.'),
  maxBodySize: quantity
    .optional()
    .describe('The largest body, up to 16Mi. It is held in memory to check its digest. Default: 1Mi.'),
  nonceStore: z
    .enum(['Redis', 'Memory'])
    .optional()
    .describe(
      'Where used nonces are kept. Redis stops a replay on any pod, and refuses every signed request while the Gateway has no working Redis. Memory stops a replay only on the same process. Default: Redis, or Memory under sluice run with no Redis.',
    ),
});

const introspection = withRules(
  z.strictObject({
    uri: httpUri.describe('The introspection endpoint.'),
    ...client,
    clientSecretRef: keyReference.describe('A Secret key that holds the client secret.'),
    audiences,
    audienceClaim,
    cacheTTL: duration
      .optional()
      .describe(
        'How long an answer is reused, and so how long a revoked token works. Up to 1h. Default: 30s.',
      ),
    ...claimNames,
    ...remote,
  }),
  exactlyOneOf('clientID', 'clientIDRef'),
  requires('audienceClaim', 'audiences'),
);

const clientCertificate = withRules(
  z.strictObject({
    subjectFrom: z
      .enum(['URI', 'DNS', 'CommonName'])
      .optional()
      .describe('The name that becomes identity.subject. Absent: the first of these three that is there.'),
    spiffeTrustDomains: z
      .array(
        z
          .string()
          .max(255)
          .regex(/^[-a-z0-9._]+$/, 'write a trust domain, such as example.org'),
      )
      .min(1)
      .max(16)
      .optional()
      .describe('Only a SPIFFE certificate of one of these passes. Its SPIFFE ID is identity.subject.'),
  }),
  atMostOneOf('subjectFrom', 'spiffeTrustDomains'),
);

const endpoints = z.strictObject({
  authorization: httpUri.optional().describe('Where the browser logs in.'),
  token: httpUri.optional().describe('Where the gateway gets and refreshes tokens.'),
  jwks: httpUri.optional().describe("Where the gateway fetches the provider's keys."),
  revocation: httpUri.optional().describe('Where the gateway revokes a refresh token.'),
  endSession: httpUri.optional().describe('Where the browser logs out.'),
});

const oidc = withRules(
  z.strictObject({
    issuer: httpUri.describe("The provider's issuer URL, for discovery."),
    acceptedIssuers,
    endpoints: endpoints
      .optional()
      .describe(
        'URLs that replace the discovered ones. With authorization, token and jwks, there is no discovery.',
      ),
    ...client,
    clientSecretRef: keyReference
      .optional()
      .describe('A Secret key that holds the client secret. Absent: a public client.'),
    clientAuthentication: z
      .enum(['Basic', 'Post'])
      .optional()
      .describe(
        'Sends the client secret in Authorization, or in the form. Default: Basic, unless the provider lists only Post.',
      ),
    scopes: scopeList.optional().describe('The scopes to ask for, besides openid.'),
    authorizationParameters: parameters
      .optional()
      .describe('More parameters for the authorization request, such as prompt or audience.'),
    cookieKeys: z
      .array(secretReference)
      .min(1)
      .max(4)
      .describe('Random keys of at least 32 bytes. The first encrypts cookies, and all decrypt them.'),
    callbackPath: urlPath
      .optional()
      .describe('The path of the redirect URI. A targeted rule must match it. Default: /oauth2/callback.'),
    logoutPath: urlPath
      .optional()
      .describe('The path that ends the session. A targeted rule must match it. Default: /oauth2/logout.'),
    postLogoutRedirectURI: httpUri.optional().describe('Where the browser goes after logging out.'),
    logoutParameters: parameters
      .optional()
      .describe("More parameters for the provider's logout page, such as Cognito's logout_uri."),
    sessionLifetime: duration
      .optional()
      .describe('How long a login lasts, however often it is refreshed, from 1s to 30d. Default: 12h.'),
    forwardAccessToken: z
      .boolean()
      .optional()
      .describe('Sends the access token to the backend in Authorization. Default: false.'),
    ...claimNames,
    ...remote,
  }),
  exactlyOneOf('clientID', 'clientIDRef'),
  requires('clientAuthentication', 'clientSecretRef'),
);

const methods = {
  jwt: jwt.optional().describe('A signed JSON Web Token.'),
  apiKey: apiKey.optional().describe("A Consumer's API key."),
  basic: z
    .strictObject({ consumerSelector })
    .optional()
    .describe("HTTP Basic, with a Consumer's name and password."),
  hmac: hmac.optional().describe("An RFC 9421 signature, made with a Consumer's HMAC key."),
  introspection: introspection.optional().describe('A bearer token that an RFC 7662 endpoint calls active.'),
  clientCertificate: clientCertificate
    .optional()
    .describe("A client certificate that passed the Gateway's frontend TLS validation."),
  oidc: oidc.optional().describe('Browser login at an OpenID Connect provider.'),
  anonymous: z
    .strictObject({ tier: tierName.optional().describe('The identity.tier of anonymous callers.') })
    .optional()
    .describe("Admits a request that carries no credential for any of the policy's other methods."),
};

export const authenticationMethod = withRules(
  z.strictObject({ name: itemName.describe('Names the method. It becomes identity.method.'), ...methods }),
  exactlyOneOf(...Object.keys(methods)),
);

export type AuthenticationMethod = z.output<typeof authenticationMethod>;
