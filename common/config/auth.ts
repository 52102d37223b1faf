/** Header names in this file are in lower case, and times are in milliseconds. */

/** How the gateway calls a service that a policy names. */
export interface RemoteConfig {
  timeoutMs: number;
  /** PEM. Absent: the system's authorities. */
  caCertificates?: string;
}

/** The public members of a JSON Web Key. */
export type PublicKey = Record<string, string>;

export type KeySource =
  | { type: 'Static'; keys: PublicKey[] }
  | ({ type: 'Uri'; uri: string } & RemoteConfig)
  | ({ type: 'Discovery' } & DiscoverySource & RemoteConfig);

export interface DiscoverySource {
  issuer: string;
  /** The document may name another issuer, as the method lists those that it accepts. */
  isAlias?: boolean;
}

export interface Issuers {
  issuer: string;
  /** Present: what `iss` may be, in place of `issuer`. `{tenantid}` stands for the token's `tid`. */
  acceptedIssuers?: string[];
}

export interface Audiences {
  /** Empty: not checked. */
  audiences: string[];
  /** Absent: `aud`. */
  audienceClaim?: string;
}

/** Which claims become `identity.subject` and `identity.tier`. */
export interface ClaimNames {
  subjectClaim: string;
  tierClaim: string;
}

export interface JwtConfig extends Issuers, Audiences, ClaimNames {
  type: 'jwt';
  keys: KeySource;
  from: { header: string } | { cookie: string };
  clockSkewMs: number;
}

export interface ApiKeyConfig {
  type: 'apiKey';
  /** One of the two is set. */
  header?: string;
  query?: string;
}

export interface BasicConfig {
  type: 'basic';
}

export interface HmacConfig {
  type: 'hmac';
  clockSkewMs: number;
  requiredHeaders: string[];
  maxBodyBytes: number;
  nonceStore: 'Redis' | 'Memory' | 'RedisIfAny';
}

export interface IntrospectionConfig extends Audiences, ClaimNames, RemoteConfig {
  type: 'introspection';
  uri: string;
  clientId: string;
  clientSecret: string;
  cacheMs: number;
}

export interface ClientCertificateConfig {
  type: 'clientCertificate';
  /** The first of these that the certificate has is the subject. */
  subjectFrom: ('URI' | 'DNS' | 'CommonName')[];
  /** Present: only an X.509 SVID of one of these trust domains passes. */
  trustDomains?: string[];
}

export interface OidcConfig extends Issuers, ClaimNames, RemoteConfig {
  type: 'oidc';
  /** Each takes the place of the discovered one. */
  endpoints?: Partial<Record<'authorization' | 'token' | 'jwks' | 'revocation' | 'endSession', string>>;
  clientId: string;
  clientSecret?: string;
  /** Absent: Basic, unless the provider lists only Post. */
  clientAuthentication?: 'Basic' | 'Post';
  scopes: string[];
  authorizationParameters: { name: string; value: string }[];
  callbackPath: string;
  logoutPath: string;
  postLogoutUri?: string;
  logoutParameters?: { name: string; value: string }[];
  /** Base64. The first encrypts, and all decrypt. */
  cookieKeys: string[];
  sessionMs: number;
  forwardAccessToken: boolean;
}

export interface AnonymousConfig {
  type: 'anonymous';
  tier: string;
}

export type MethodConfig = { name: string } & (
  | JwtConfig
  | ApiKeyConfig
  | BasicConfig
  | HmacConfig
  | IntrospectionConfig
  | ClientCertificateConfig
  | OidcConfig
  | AnonymousConfig
);

export interface SourceIpConfig {
  type: 'sourceIP';
  /** Absent: every address that is not denied. */
  allow?: string[];
  deny: string[];
}

export interface OpaConfig extends RemoteConfig {
  type: 'opa';
  uri: string;
  token?: string;
}

export interface ExternalConfig extends RemoteConfig {
  type: 'external';
  uri: string;
  headersToAuthorizer: string[];
  headersToBackend: string[];
  signInUri?: string;
}

export type RuleConfig = { name: string; when?: string } & (
  | { type: 'scopes'; scopes: string[] }
  | { type: 'expression'; expression: string }
  | SourceIpConfig
  | OpaConfig
  | ExternalConfig
);

export interface NamedExpression {
  name: string;
  expression: string;
}

export interface MintedTokenConfig {
  header: string;
  issuer: string;
  audience: string;
  lifetimeMs: number;
  claims: NamedExpression[];
  /** The first signs, and all are published. `key` is PKCS #8 PEM. */
  signingKeys: { algorithm: string; key: string }[];
  jwksPath: string;
}

export interface AuthPolicyConfig {
  when?: { expression: string; readsIdentity: boolean };
  authentication: MethodConfig[];
  authorization: RuleConfig[];
  forward: { headers: NamedExpression[]; keepCredentials: boolean; token?: MintedTokenConfig };
  audit: 'None' | 'Denied' | 'All';
}

export interface Expiring {
  /** Since the epoch. */
  expiresAt?: number;
}

/** `salt` and `hash` are base64. */
export interface ScryptHash {
  logCost: number;
  blockSize: number;
  parallelism: number;
  salt: string;
  hash: string;
}

export type SlowHash = { scrypt: ScryptHash } | { bcrypt: string };

/** API keys and passwords reach a proxy only as digests, which are in lower-case hex. */
export interface ConsumerConfig {
  name: string;
  tier: string;
  scopes: string[];
  attributes?: Record<string, string>;
  apiKeys: ({ name?: string; sha256: string } & Expiring)[];
  passwords: (({ sha256: string } | SlowHash) & Expiring)[];
  /** `secret` is base64. */
  hmacKeys: ({ secret: string } & Expiring)[];
}

const KEY_MEMBERS: Record<string, readonly string[]> = {
  RSA: ['n', 'e'],
  EC: ['crv', 'x', 'y'],
  OKP: ['crv', 'x'],
};

export const MAX_PUBLIC_KEYS = 64;

/** The keys of a parsed JWKS that can verify a signature. Shared secrets and private members never count. */
export function verificationKeys(jwks: unknown): PublicKey[] {
  const keys = (jwks as { keys?: unknown } | null)?.keys;
  if (!Array.isArray(keys)) return [];
  return keys.flatMap((key: Record<string, unknown> | null) => {
    if (typeof key?.kty !== 'string' || !Object.hasOwn(KEY_MEMBERS, key.kty)) return [];
    const members = KEY_MEMBERS[key.kty]!;
    if (members.some((member) => typeof key[member] !== 'string')) return [];
    if (key.use !== undefined && key.use !== 'sig') return [];
    if (Array.isArray(key.key_ops) && !key.key_ops.includes('verify')) return [];
    const kept = ['kty', 'kid', 'alg', 'issuer', ...members].filter(
      (member) => typeof key[member] === 'string',
    );
    return [Object.fromEntries(kept.map((member) => [member, key[member] as string]))];
  });
}
