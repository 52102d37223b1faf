import type { AuthenticationMethod } from '../../../crds/auth/authentication.ts';
import type {
  ClaimNames,
  ClientCertificateConfig,
  HmacConfig,
  IntrospectionConfig,
  JwtConfig,
  MethodConfig,
  OidcConfig,
} from '../../../common/config/auth.ts';
import {
  checkedUri,
  compileRemote,
  durationWithin,
  type Inputs,
  ownHeader,
  secretKey,
  secretText,
  servedPath,
  serviceUri,
  sizeUpTo,
} from '../../compile/core/fields.ts';
import { invalid } from '../../compile/core/problems.ts';
import { compileKeySource } from './keys.ts';

type Spec<Type extends keyof AuthenticationMethod> = NonNullable<AuthenticationMethod[Type]>;

const LOGIN_PARAMETER =
  /^(client_id|redirect_uri|response_(type|mode)|scope|state|nonce|code_challenge(_method)?)$/;
const LOGOUT_PARAMETER = /^(client_id|id_token_hint|post_logout_redirect_uri)$/;

function clientId(spec: Spec<'oidc' | 'introspection'>, field: string, { references }: Inputs): string {
  return spec.clientID ?? secretText(spec.clientIDRef!, `${field}.clientIDRef`, references);
}

function checkParameters(parameters: { name: string }[] | undefined, reserved: RegExp, field: string): void {
  const taken = parameters?.findIndex(({ name }) => reserved.test(name)) ?? -1;
  if (taken >= 0) throw invalid(`${field}[${taken}].name`, 'the gateway sets this parameter; remove it');
}

function compileEndpoints(
  spec: NonNullable<Spec<'oidc'>['endpoints']>,
  field: string,
  inputs: Inputs,
): OidcConfig['endpoints'] {
  const entries = Object.entries(spec).map(([name, uri]) => {
    const isForBrowser = name === 'authorization' || name === 'endSession';
    return [name, (isForBrowser ? checkedUri : serviceUri)(uri, `${field}.${name}`, inputs)] as const;
  });
  return Object.fromEntries(entries);
}

function claimNames({ subjectClaim = 'sub', tierClaim = 'tier' }: Partial<ClaimNames>): ClaimNames {
  return { subjectClaim, tierClaim };
}

function compileJwt(spec: Spec<'jwt'>, field: string, inputs: Inputs): JwtConfig {
  if (!spec.audiences && spec.acceptedIssuers?.some((issuer) => issuer.includes('{tenantid}'))) {
    throw invalid(
      `${field}.audiences`,
      "with {tenantid}, a token for any app of any tenant would pass; list your API's audiences",
    );
  }
  return {
    type: 'jwt',
    issuer: spec.issuer,
    ...(spec.acceptedIssuers && { acceptedIssuers: spec.acceptedIssuers }),
    audiences: spec.audiences ?? [],
    ...(spec.audienceClaim && { audienceClaim: spec.audienceClaim }),
    keys: compileKeySource(spec, field, inputs),
    from:
      spec.cookie === undefined
        ? { header: ownHeader(spec.header ?? 'Authorization', `${field}.header`) }
        : { cookie: spec.cookie },
    clockSkewMs: durationWithin(spec.clockSkew ?? '0s', '0s', '5m', `${field}.clockSkew`),
    ...claimNames(spec),
  };
}

function compileHmac(spec: Spec<'hmac'>, field: string, { options }: Inputs): HmacConfig {
  const maxBodyBytes = sizeUpTo(spec.maxBodySize ?? '1Mi', '16Mi', `${field}.maxBodySize`);
  return {
    type: 'hmac',
    clockSkewMs: durationWithin(spec.clockSkew ?? '5m', '1s', '15m', `${field}.clockSkew`),
    requiredHeaders: (spec.requiredHeaders ?? []).map((name) => name.toLowerCase()),
    maxBodyBytes,
    // From files there is one process, whose memory is enough.
    nonceStore: spec.nonceStore ?? (options.inCluster ? 'Redis' : 'RedisIfAny'),
  };
}

function compileIntrospection(
  spec: Spec<'introspection'>,
  field: string,
  inputs: Inputs,
): IntrospectionConfig {
  return {
    type: 'introspection',
    uri: serviceUri(spec.uri, `${field}.uri`, inputs),
    clientId: clientId(spec, field, inputs),
    clientSecret: secretText(spec.clientSecretRef, `${field}.clientSecretRef`, inputs.references),
    audiences: spec.audiences ?? [],
    ...(spec.audienceClaim && { audienceClaim: spec.audienceClaim }),
    cacheMs: durationWithin(spec.cacheTTL ?? '30s', '0s', '1h', `${field}.cacheTTL`),
    ...claimNames(spec),
    ...compileRemote(spec, field, inputs),
  };
}

function compileClientCertificate(spec: Spec<'clientCertificate'>): ClientCertificateConfig {
  const type = 'clientCertificate';
  if (spec.spiffeTrustDomains) return { type, subjectFrom: ['URI'], trustDomains: spec.spiffeTrustDomains };
  return { type, subjectFrom: spec.subjectFrom ? [spec.subjectFrom] : ['URI', 'DNS', 'CommonName'] };
}

function compileOidc(spec: Spec<'oidc'>, field: string, inputs: Inputs): OidcConfig {
  const { references } = inputs;
  const callbackPath = servedPath(spec.callbackPath ?? '/oauth2/callback', `${field}.callbackPath`);
  const logoutPath = servedPath(spec.logoutPath ?? '/oauth2/logout', `${field}.logoutPath`);
  if (logoutPath === callbackPath)
    throw invalid(`${field}.logoutPath`, 'choose a path other than callbackPath');
  const { authorizationParameters = [], logoutParameters, acceptedIssuers, clientAuthentication } = spec;
  checkParameters(authorizationParameters, LOGIN_PARAMETER, `${field}.authorizationParameters`);
  checkParameters(logoutParameters, LOGOUT_PARAMETER, `${field}.logoutParameters`);
  return {
    type: 'oidc',
    issuer: serviceUri(spec.issuer, `${field}.issuer`, inputs),
    ...(acceptedIssuers && { acceptedIssuers }),
    ...(spec.endpoints && { endpoints: compileEndpoints(spec.endpoints, `${field}.endpoints`, inputs) }),
    clientId: clientId(spec, field, inputs),
    ...(clientAuthentication && { clientAuthentication }),
    ...(spec.clientSecretRef && {
      clientSecret: secretText(spec.clientSecretRef, `${field}.clientSecretRef`, references),
    }),
    scopes: [...new Set(['openid', ...(spec.scopes ?? [])])],
    authorizationParameters,
    callbackPath,
    logoutPath,
    ...(spec.postLogoutRedirectURI && {
      postLogoutUri: checkedUri(spec.postLogoutRedirectURI, `${field}.postLogoutRedirectURI`),
    }),
    ...(logoutParameters && { logoutParameters }),
    cookieKeys: spec.cookieKeys.map(({ secretRef }, index) =>
      secretKey(secretRef, `${field}.cookieKeys[${index}].secretRef`, references),
    ),
    sessionMs: durationWithin(spec.sessionLifetime ?? '12h', '1s', '30d', `${field}.sessionLifetime`),
    forwardAccessToken: spec.forwardAccessToken ?? false,
    ...claimNames(spec),
    ...compileRemote(spec, field, inputs),
  };
}

export function compileMethod(spec: AuthenticationMethod, field: string, inputs: Inputs): MethodConfig {
  const { name, jwt, apiKey, basic, hmac, introspection, clientCertificate, oidc, anonymous } = spec;
  if (jwt) return { name, ...compileJwt(jwt, `${field}.jwt`, inputs) };
  if (apiKey?.query !== undefined) return { name, type: 'apiKey', query: apiKey.query };
  if (apiKey) {
    return {
      name,
      type: 'apiKey',
      header: ownHeader(apiKey.header ?? 'X-API-Key', `${field}.apiKey.header`),
    };
  }
  if (basic) return { name, type: 'basic' };
  if (hmac) return { name, ...compileHmac(hmac, `${field}.hmac`, inputs) };
  if (introspection)
    return { name, ...compileIntrospection(introspection, `${field}.introspection`, inputs) };
  if (clientCertificate) return { name, ...compileClientCertificate(clientCertificate) };
  if (oidc) return { name, ...compileOidc(oidc, `${field}.oidc`, inputs) };
  if (anonymous) return { name, type: 'anonymous', tier: anonymous.tier ?? '' };
  throw invalid(field, 'set one method, such as jwt or apiKey');
}
