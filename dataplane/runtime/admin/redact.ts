import type { Resource } from '../../../common/config/resources.ts';
import type { HttpRouteResource } from '../../../common/config/routes.ts';
import { redact, type View } from '../../http/view.ts';
import { BACKEND_FEATURE, FEATURES } from '../features.ts';

type Rule = HttpRouteResource['rules'][number];

/** The value of a header or a parameter may be a token, be it matched or set. */
const named = ['name', 'type'] as const;
const typedValue = ['type', 'value'] as const;

const filter: View<Rule['filters'][number]> = [
  'type',
  'status',
  'scheme',
  'hostname',
  'port',
  'backend',
  'fraction',
  'remove',
  'allowOrigins',
  'allowMethods',
  'allowHeaders',
  'exposeHeaders',
  'allowCredentials',
  'maxAgeSeconds',
  {
    path: typedValue,
    set: ['name'],
    add: ['name'],
  },
];
const weightedBackend: View<Rule['backends'][number]> = [
  'backend',
  'weight',
  'destination',
  { filters: filter },
];
const attachment: View<HttpRouteResource['attachments'][number]> = [
  'listener',
  'hostnames',
  'policies',
  { concessions: ['rule', 'policy', 'to'] },
];
const rule: View<Rule> = [
  'name',
  'requestTimeoutMs',
  'backendTimeoutMs',
  'broken',
  {
    matches: [
      'method',
      {
        path: typedValue,
        headers: named,
        query: named,
        grpc: [{ service: typedValue, method: typedValue }],
      },
    ],
    filters: filter,
    backends: weightedBackend,
    canary: ['id', 'release', 'backend', 'weight', 'measured'],
    retry: ['attempts', 'codes', 'backoffMs'],
    session: ['type', 'name', 'absoluteTimeoutMs', 'idleTimeoutMs', 'permanent'],
  },
];

const RESOURCES: {
  [Type in Exclude<Resource['type'], 'policy' | 'destination'>]: View<Extract<Resource, { type: Type }>>;
} = {
  settings: [
    'type',
    'id',
    'trustedProxies',
    'proxyProtocol',
    'accessLog',
    'logLevel',
    'redact',
    'brokenSources',
    {
      limits: ['headBytes', 'requestBodyBytes', 'connections', 'http2Streams', 'cacheBytes'],
      timeouts: [
        'requestHeadMs',
        'clientIdleMs',
        'streamIdleMs',
        'tunnelIdleMs',
        'udpIdleMs',
        'connectMs',
        'backendIdleMs',
      ],
      redis: ['timeoutMs'],
      tracing: ['sampleRatio', 'serviceName', { endpoint: 'origin' }],
    },
  ],
  listener: [
    'type',
    'id',
    'port',
    'protocol',
    'hostname',
    'brokenSources',
    {
      tls: [{ certificates: [], clientValidation: ['optional'] }],
    },
  ],
  httpRoute: ['type', 'id', 'grpc', 'seniority', { attachments: attachment, rules: rule }],
  streamRoute: [
    'type',
    'id',
    'seniority',
    { attachments: ['listener', 'hostnames'], backends: ['backend', 'weight'] },
  ],
  backend: [
    'type',
    'id',
    'protocol',
    'broken',
    'brokenBy',
    {
      tls: ['hostname', { subjectAltNames: typedValue }],
      external: ['hostname', 'port'],
      policy: BACKEND_FEATURE.view,
    },
  ],
  endpoints: ['type', 'id', 'backend', { endpoints: ['address', 'port', 'terminating', 'zone'] }],
  consumer: [
    'type',
    'id',
    {
      selectedBy: ['policy', 'method'],
      config: [
        'name',
        'tier',
        'scopes',
        { apiKeys: ['expiresAt'], passwords: ['expiresAt'], hmacKeys: ['expiresAt'] },
      ],
    },
  ],
};

/** By allow-list, so that a field added to the config stays hidden until a view names it. */
export function redactResource(resource: Resource): unknown {
  if (!('kind' in resource)) return redact(resource, RESOURCES[resource.type] ?? ['type', 'id']);
  const feature = FEATURES.find(({ kind }) => kind === resource.kind);
  const config = feature && 'view' in feature ? feature.view : undefined;
  return redact(resource, ['type', 'id', 'kind', 'backends', { config }]);
}
