import type { Resource } from '../../../common/config/resources.ts';
import { REDACTED } from '../../../common/ops/log.ts';

/** Gives what may be shown of a value. Each applies to every item of a list. */
type View = (value: unknown) => unknown;

const plain: View = (value) => (typeof value === 'object' && value !== null ? REDACTED : value);

function through(view: View | undefined, value: unknown): unknown {
  if (value === undefined) return undefined;
  if (view === undefined) return REDACTED;
  return Array.isArray(value) ? value.map((item) => through(view, item)) : view(value);
}

/** Shows the named plain fields, and those with a view of their own. Any other field is redacted. */
function fields(names: string, nested: Record<string, View> = {}): View {
  const views = new Map([
    ...names.split(/\s+/).map((name) => [name, plain] as const),
    ...Object.entries(nested),
  ]);
  return (value) => {
    if (typeof value !== 'object' || value === null) return REDACTED;
    return Object.fromEntries(
      Object.entries(value).map(([name, field]) => [name, through(views.get(name), field)]),
    );
  };
}

/** Credentials hide in a URL's user, path and query alike. */
const origin: View = (value) => {
  const url = URL.parse(String(value));
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url.origin : REDACTED;
};

/** The value of a header or a parameter may be a token, be it matched or set. */
const named = fields('name type');
const typedValue = fields('type value');
const expiring = fields('expiresAt');

const filter = fields(
  'type status scheme hostname port backend fraction remove allowOrigins allowMethods allowHeaders exposeHeaders allowCredentials maxAgeSeconds',
  {
    path: typedValue,
    set: named,
    add: named,
  },
);
const composition = fields('id maxBodyBytes personal', {
  calls: fields('name backend method timeoutMs needs'),
});
const weightedBackend = fields('backend weight', { filters: filter, composition });
const attachment = fields('listener hostnames policies', { concessions: fields('rule policy to') });
const rule = fields('name requestTimeoutMs backendTimeoutMs broken', {
  matches: fields('method', {
    path: typedValue,
    headers: named,
    query: named,
    grpc: fields('', { service: typedValue, method: typedValue }),
  }),
  filters: filter,
  backends: weightedBackend,
  canary: fields('id release backend weight measured'),
  retry: fields('attempts codes backoffMs'),
  session: fields('type name absoluteTimeoutMs idleTimeoutMs permanent'),
});

const authMethod = fields(
  `name type audiences header clockSkewMs subjectClaim tierClaim requiredHeaders maxBodyBytes nonceStore
  cacheMs timeoutMs subjectFrom trustDomains scopes callbackPath logoutPath sessionMs forwardAccessToken tier`,
  {
    issuer: origin,
    uri: origin,
    from: fields('header cookie'),
    keys: fields('type timeoutMs', { uri: origin }),
  },
);

/** Expressions are left out throughout, as one may compare against a literal secret. */
const POLICIES: Record<string, View> = {
  AuthPolicy: fields('audit', {
    authentication: authMethod,
    authorization: fields('name type scopes allow deny timeoutMs headersToAuthorizer headersToBackend', {
      uri: origin,
    }),
    forward: fields('keepCredentials', {
      headers: named,
      token: fields('header audience lifetimeMs jwksPath', { claims: named }),
    }),
  }),
  CachePolicy: fields('defaultTtlMs staleIfErrorMs maxEntryBytes'),
  TransformPolicy: fields('maxBodyBytes grpcWeb', {
    request: fields('personal'),
    response: fields('personal'),
    grpcTranscoding: fields('useProtoNames emitDefaults ignoreUnknownFields', {
      bindings: fields('method service rpc body responseBody', { template: fields('segments verb') }),
    }),
    xml: fields('root namespace unqualified arrays', { soap: fields('version action') }),
    graphQL: fields('name mutation resultField personal', { variables: fields('name type list required') }),
    compression: fields('codings minBytes contentTypes'),
    deprecation: fields('goneAt'),
  }),
  ValidationPolicy: fields('shadow maxBodyBytes contentTypes', {
    graphQl: fields('maxDepth maxComplexity listArguments maxAliases maxBatchSize introspection'),
    openApi: fields('', { operations: fields('method basePaths path') }),
  }),
  RateLimitPolicy: fields('onStoreFailure whenReadsIdentity', {
    limits: fields('name algorithm requests windowMs capacity maxKeys shadow scope readsIdentity'),
  }),
};

const backendPolicy = fields('id fallbackBackend failover nameservers', {
  balancing: fields('algorithm slowStartMs', { localZone: fields('minHealthyPercent') }),
  healthCheck: fields('port intervalMs timeoutMs healthyThreshold unhealthyThreshold', {
    probe: fields('type host statuses service'),
  }),
  ejection: fields('consecutiveFailures durationMs maxPercent'),
  pool: fields('maxActive maxQueued maxWaitMs'),
  retryBudget: fields('percent minRetries windowMs'),
  breaker: fields('failurePercent minRequests windowMs openForMs halfOpenRequests'),
  fallbackReply: fields('status contentType'),
  srv: fields('name refreshMs'),
});

const RESOURCES: Record<string, View> = {
  settings: fields('type id trustedProxies proxyProtocol accessLog logLevel redact brokenSources', {
    limits: fields('headBytes requestBodyBytes connections http2Streams cacheBytes'),
    timeouts: fields(
      'requestHeadMs clientIdleMs streamIdleMs tunnelIdleMs udpIdleMs connectMs backendIdleMs',
    ),
    redis: fields('timeoutMs'),
    tracing: fields('sampleRatio serviceName', { endpoint: origin }),
  }),
  listener: fields('type id port protocol hostname brokenSources', {
    tls: fields('', { certificates: fields(''), clientValidation: fields('optional') }),
  }),
  httpRoute: fields('type id grpc seniority', { attachments: attachment, rules: rule }),
  streamRoute: fields('type id seniority', { attachments: attachment, backends: weightedBackend }),
  backend: fields('type id protocol broken brokenBy', {
    tls: fields('hostname', { subjectAltNames: typedValue }),
    external: fields('hostname port'),
    policy: backendPolicy,
  }),
  endpoints: fields('type id backend', { endpoints: fields('address port terminating zone') }),
  consumer: fields('type id', {
    selectedBy: fields('policy method'),
    config: fields('name tier scopes', { apiKeys: expiring, passwords: expiring, hmacKeys: expiring }),
  }),
};

/** By allow-list, so that a field added to the config stays hidden until it is named here. */
export function redactResource(resource: Resource): unknown {
  if (resource.type !== 'policy') return (RESOURCES[resource.type] ?? fields('type id'))(resource);
  const config = POLICIES[resource.kind];
  return fields('type id kind', config && { config })(resource);
}
