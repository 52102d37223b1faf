import type { Resource } from '../../../common/config/resources.ts';
import type { HttpRouteResource } from '../../../common/config/routes.ts';
import { fields, origin, type View } from '../../http/view.ts';
import { BACKEND_FEATURE, FEATURES } from '../features.ts';

type Rule = HttpRouteResource['rules'][number];

/** The value of a header or a parameter may be a token, be it matched or set. */
const named: View<{ name: string; type?: string }> = fields('name type');
const typedValue: View<{ type: string; value?: string }> = fields('type value');

const filter: View<Rule['filters'][number]> = fields(
  `type status scheme hostname port backend fraction remove allowOrigins allowMethods allowHeaders
      exposeHeaders allowCredentials maxAgeSeconds suffix protocol pathPrefix requestHeaders responseHeaders
      maxBodyBytes`,
  {
    path: typedValue,
    set: fields('name'),
    add: fields('name'),
  },
);
const weightedBackend: View<Rule['backends'][number]> = fields('backend weight destination', {
  filters: filter,
});
const attachment: View<HttpRouteResource['attachments'][number]> = fields('listener hostnames policies', {
  concessions: fields('rule policy to'),
});
const rule: View<Rule> = fields('name requestTimeoutMs backendTimeoutMs broken', {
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
  session: fields('type name path absoluteTimeoutMs idleTimeoutMs permanent'),
});

const RESOURCES: {
  [Type in Exclude<Resource['type'], 'policy' | 'destination'>]: View<Extract<Resource, { type: Type }>>;
} = {
  settings: fields(
    'type id trustedProxies proxyProtocol proxyProtocolOptional accessLog logLevel redact brokenSources backendRouting backendHost',
    {
      limits: fields('headBytes requestBodyBytes connections http2Streams cacheBytes'),
      timeouts: fields(
        'requestHeadMs clientIdleMs streamIdleMs tunnelIdleMs udpIdleMs connectMs backendIdleMs',
      ),
      clientAddress: fields('hops header'),
      tls: fields('minVersion ciphers'),
      redis: fields('timeoutMs'),
      egressProxy: fields('directDomains directRanges resolvesNames', { url: origin }),
      tracing: fields('sampleRatio serviceName', { endpoint: origin }),
    },
  ),
  listener: fields('type id port protocol hostname brokenSources policies gatewayPolicies', {
    filters: filter,
    tls: fields('', { certificates: fields(''), clientValidation: fields('optional') }),
  }),
  httpRoute: fields('type id grpc seniority', { attachments: attachment, rules: rule }),
  streamRoute: fields('type id seniority', {
    attachments: fields('listener hostnames'),
    backends: fields('backend weight'),
  }),
  backend: fields('type id protocol broken brokenBy', {
    tls: fields('hostname unverified', { subjectAltNames: typedValue }),
    external: fields('hostname port'),
    viaService: fields('address port host keepsClientHost dropsMeshHeaders'),
    policy: BACKEND_FEATURE.view,
  }),
  endpoints: fields('type id backend', { endpoints: fields('address port terminating zone') }),
  consumer: fields('type id', {
    selectedBy: fields('policy method'),
    config: fields('name tier scopes', {
      apiKeys: fields('name expiresAt'),
      passwords: fields('expiresAt'),
      hmacKeys: fields('expiresAt'),
    }),
  }),
};

const UNKNOWN: View<Resource> = fields('type id');

/** By allow-list, so that a field added to the config stays hidden until a view names it. */
export function redactResource(resource: Resource): unknown {
  if (!('kind' in resource)) return ((RESOURCES[resource.type] ?? UNKNOWN) as View<Resource>)(resource);
  const feature = FEATURES.find(({ kind }) => kind === resource.kind);
  const config = feature && 'view' in feature ? (feature.view as View<unknown>) : undefined;
  const view: View<typeof resource> = fields('type id kind backends', { config });
  return view(resource);
}
