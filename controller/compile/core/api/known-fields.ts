// Every field of Gateway API that the compiler enforces. A test holds this equal to the CRDs' schemas, so
// a new field must be dealt with, and one that only a newer cluster has is reported.
import { isRecord } from '../../../objects.ts';
import type { Problem } from '../contract.ts';
import { problem } from '../problems.ts';

/** `true` is a value with no fields of its own. A list has the fields of its items. */
export interface Fields {
  [name: string]: Fields | true;
}

function fields(plain: string, nested: Fields = {}): Fields {
  return { ...Object.fromEntries(plain.split(' ').map((name) => [name, true])), ...nested };
}

const localRef = fields('group kind name');
const ref = fields('namespace', localRef);
const backendRef = fields('port', ref);
const namespaces = fields('from', {
  selector: fields('matchLabels', { matchExpressions: fields('key operator values') }),
});
const externalAuth = fields('protocol', {
  backendRef,
  grpc: fields('allowedHeaders'),
  http: fields('path allowedHeaders allowedResponseHeaders'),
  forwardBody: fields('maxSize'),
});
const listeners = fields('name hostname port protocol', {
  tls: fields('mode options', { certificateRefs: ref }),
  allowedRoutes: { namespaces, kinds: fields('group kind') },
  filters: { requests: fields('type', { externalAuth, extensionRef: localRef }) },
});
const frontendTls = { validation: fields('mode', { caCertificateRefs: ref }) };

const headerEdits = fields('remove', { set: fields('name value'), add: fields('name value') });
const pathModifier = fields('type replaceFullPath replacePrefixMatch');
const grpcFilters = fields('type', {
  requestHeaderModifier: headerEdits,
  responseHeaderModifier: headerEdits,
  requestMirror: fields('percent', { backendRef, fraction: fields('numerator denominator') }),
  extensionRef: localRef,
});
const httpFilters = {
  ...grpcFilters,
  requestRedirect: fields('scheme hostname port statusCode', { path: pathModifier }),
  urlRewrite: fields('hostname', { path: pathModifier }),
  cors: fields('allowOrigins allowMethods allowHeaders exposeHeaders allowCredentials maxAge'),
  externalAuth,
};
const sessionPersistence = fields('type absoluteTimeout idleTimeout sessionName', {
  cookie: fields('name path lifetimeType'),
  header: fields('name'),
  cookieConfig: fields('lifetimeType'),
});
const namedMatch = fields('type name value');

function route(rule: Fields): Fields {
  return fields('useDefaultGateways', {
    parentRefs: fields('sectionName port', ref),
    rules: fields('name', { backendRefs: fields('weight', backendRef), ...rule }),
  });
}

function httpRule(matches: Fields, filters: Fields): Fields {
  return { matches, filters, backendRefs: fields('weight', { ...backendRef, filters }), sessionPersistence };
}

export const KNOWN_FIELDS: Readonly<Record<string, Fields>> = {
  GatewayClass: fields('controllerName description', { parametersRef: ref }),
  Gateway: fields('gatewayClassName defaultScope', {
    listeners,
    addresses: fields('type value routability'),
    infrastructure: fields('labels annotations', { parametersRef: localRef }),
    allowedListeners: { namespaces },
    tls: {
      backend: { clientCertificateRef: ref },
      frontend: { default: frontendTls, perPort: fields('port', { tls: frontendTls }) },
    },
  }),
  ListenerSet: { parentRef: ref, listeners },
  HTTPRoute: fields(
    'hostnames',
    route({
      ...httpRule(
        fields('method', { path: fields('type value'), headers: namedMatch, queryParams: namedMatch }),
        httpFilters,
      ),
      timeouts: fields('request backendRequest'),
      retry: fields('codes attempts backoff'),
    }),
  ),
  GRPCRoute: fields(
    'hostnames',
    route(httpRule({ method: fields('type service method'), headers: namedMatch }, grpcFilters)),
  ),
  TLSRoute: fields('hostnames', route({})),
  TCPRoute: route({}),
  UDPRoute: route({}),
  ReferenceGrant: { from: fields('group kind namespace'), to: localRef },
  BackendTLSPolicy: fields('options', {
    targetRefs: fields('sectionName', localRef),
    validation: fields('hostname wellKnownCACertificates', {
      caCertificateRefs: localRef,
      subjectAltNames: fields('type hostname uri'),
    }),
  }),
};

function unknownIn(value: unknown, known: Fields | true, path: string): string[] {
  if (known === true) return [];
  if (Array.isArray(value))
    return value.flatMap((item, index) => unknownIn(item, known, `${path}[${index}]`));
  if (!isRecord(value)) return [];
  return Object.entries(value).flatMap(([name, inner]) => {
    if (Object.hasOwn(known, name)) return unknownIn(inner, known[name]!, `${path}.${name}`);
    return inner === undefined ? [] : `${path}.${name}`;
  });
}

/** They close nothing, as newer CRDs may give such a field to every object by default. */
export function unknownFields({ kind, spec }: { kind: string; spec: unknown }): Problem[] {
  return unknownIn(spec, KNOWN_FIELDS[kind] ?? true, 'spec').map((field) =>
    problem(
      'UnsupportedField',
      field,
      'Sluice does not know this field and does not enforce it; remove it or upgrade Sluice',
    ),
  );
}
