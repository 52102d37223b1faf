import { isIP } from 'node:net';
import type { Schema } from '../../../../crds/schema.ts';
import { LIMITS, MIB } from '../limits.ts';
import type { Fault } from '../problem.ts';
import { dnsLabel, fields, flag, integer, listOf, mapOf, objectSchema, text, unchecked } from './metadata.ts';
import { DNS_NAME, patternHint, UNEXPANDED } from './patterns.ts';
import { applySchema } from './structure.ts';

type Fields = Record<string, unknown>;
type Data = Record<string, string>;

const choice = (...values: string[]): Schema => ({ type: 'string', enum: values });
const port: Schema = { type: 'integer', minimum: 1, maximum: 65_535 };
const protocol: Schema = { ...choice('TCP', 'UDP', 'SCTP'), default: 'TCP' };
const targetPort: Schema = { 'x-kubernetes-int-or-string': true };

const servicePort = fields(
  { name: { ...text, maxLength: 63 }, protocol, appProtocol: text, port, targetPort, nodePort: integer },
  ['port'],
);

const serviceSpec = fields({
  type: { ...choice('ClusterIP', 'NodePort', 'LoadBalancer', 'ExternalName'), default: 'ClusterIP' },
  ports: { ...listOf(servicePort), 'x-kubernetes-list-map-keys': ['port', 'protocol'] },
  selector: mapOf(text),
  externalName: { ...text, maxLength: 254 },
  clusterIP: text,
  clusterIPs: listOf(text),
  externalIPs: listOf(text),
  ipFamilies: listOf(text),
  ipFamilyPolicy: text,
  sessionAffinity: text,
  sessionAffinityConfig: unchecked,
  loadBalancerIP: text,
  loadBalancerClass: text,
  loadBalancerSourceRanges: listOf(text),
  allocateLoadBalancerNodePorts: flag,
  externalTrafficPolicy: text,
  internalTrafficPolicy: text,
  trafficDistribution: text,
  healthCheckNodePort: integer,
  publishNotReadyAddresses: flag,
});

const endpoint = fields(
  {
    addresses: { ...listOf(text), minItems: 1, maxItems: 100 },
    conditions: fields({ ready: flag, serving: flag, terminating: flag }),
    hostname: text,
    nodeName: text,
    zone: text,
    targetRef: unchecked,
    hints: unchecked,
    deprecatedTopology: mapOf(text),
  },
  ['addresses'],
);

const endpointSlice = {
  addressType: choice('IPv4', 'IPv6', 'FQDN'),
  endpoints: { ...listOf(endpoint), maxItems: 1000 },
  ports: {
    ...listOf(fields({ name: { ...text, default: '' }, protocol, appProtocol: text, port })),
    'x-kubernetes-list-map-keys': ['name'],
  },
};

function finishService(service: Fields): Fault[] {
  const spec = service.spec as { type: string; externalName?: string; clusterIP?: string; ports?: Fields[] };
  const { type, externalName = '', ports = [] } = spec;
  const faults: Fault[] = [];
  if (type === 'ExternalName' && !new RegExp(DNS_NAME).test(externalName.replace(/\.$/, ''))) {
    faults.push({
      path: ['spec', 'externalName'],
      message:
        patternHint(DNS_NAME, externalName) === UNEXPANDED
          ? UNEXPANDED
          : 'write a lower-case host name, with no scheme or port',
    });
  }
  if (type !== 'ExternalName' && spec.clusterIP !== 'None' && ports.length === 0) {
    faults.push({ path: ['spec', 'ports'], message: 'is required; add it' });
  }
  const names = new Set<unknown>();
  for (const [index, entry] of ports.entries()) {
    entry.targetPort ||= entry.port;
    if (ports.length > 1 && (!entry.name || names.has(entry.name))) {
      faults.push({ path: ['spec', 'ports', index, 'name'], message: 'give each port a name of its own' });
    }
    names.add(entry.name);
  }
  return faults;
}

function finishEndpointSlice(slice: Fields): Fault[] {
  const { addressType, endpoints = [] } = slice as {
    addressType: string;
    endpoints?: { addresses: string[] }[];
  };
  if (addressType === 'FQDN') return [];
  const message = `must be an ${addressType} address with no port; for a host name, use an ExternalName Service`;
  return endpoints.flatMap(({ addresses }, index) =>
    addresses.flatMap((address, position) =>
      `IPv${isIP(address)}` === addressType
        ? []
        : { path: ['endpoints', index, 'addresses', position], message },
    ),
  );
}

function dataFaults(object: Fields, plain: string, encoded: string): Fault[] {
  const faults: Fault[] = [];
  let bytes = 0;
  for (const field of [plain, encoded]) {
    for (const [key, value] of Object.entries((object[field] ?? {}) as Data)) {
      const packed = value.replaceAll(/[\r\n]/g, '');
      bytes += field === plain ? Buffer.byteLength(value) : Buffer.byteLength(packed, 'base64');
      if (!/^[-\w.]{1,253}$/.test(key)) {
        faults.push({
          path: [field, key],
          message: 'a key is letters, digits, "-", "_" and "."',
          unknown: true,
        });
      } else if (field === encoded && (packed.length % 4 !== 0 || !/^[A-Za-z0-9+/]*={0,2}$/.test(packed))) {
        faults.push({ path: [field, key], message: `is not base64; encode it, or move it to ${plain}` });
      }
    }
  }
  if (bytes > LIMITS.dataBytes)
    faults.push({ path: ['data'], message: `is over ${LIMITS.dataBytes / MIB} MiB` });
  return faults;
}

function finishSecret(secret: Fields): Fault[] {
  const faults = dataFaults(secret, 'stringData', 'data');
  const plain = Object.entries((secret.stringData ?? {}) as Data);
  const encoded = plain.map(([key, value]) => [key, Buffer.from(value).toString('base64')]);
  const data: Data = { ...(secret.data as Data | undefined), ...Object.fromEntries(encoded) };
  secret.data = data;
  delete secret.stringData;
  if (secret.type === 'kubernetes.io/tls' && !('tls.crt' in data && 'tls.key' in data)) {
    faults.push({ path: ['type'], message: 'a TLS Secret needs the keys tls.crt and tls.key' });
  }
  return faults;
}

const secretFields = { type: { ...text, default: 'Opaque' }, data: mapOf(text), stringData: mapOf(text) };

/** `finish` sees only a well-formed object: it adds the defaults and the checks that a schema cannot state. */
const CORE_KINDS: Record<string, { schema: Schema; finish?(object: Fields): Fault[] }> = {
  Service: { schema: objectSchema({ spec: serviceSpec }, ['spec'], dnsLabel), finish: finishService },
  EndpointSlice: { schema: objectSchema(endpointSlice, ['addressType']), finish: finishEndpointSlice },
  Secret: { schema: objectSchema({ ...secretFields, immutable: flag }), finish: finishSecret },
  ConfigMap: {
    schema: objectSchema({ data: mapOf(text), binaryData: mapOf(text), immutable: flag }),
    finish: (configMap) => dataFaults(configMap, 'data', 'binaryData'),
  },
  ClusterTrustBundle: {
    // A signer's bundles have its name as a prefix, with colons.
    schema: objectSchema(
      { spec: fields({ signerName: text, trustBundle: text }, ['trustBundle']) },
      ['spec'],
      {
        ...text,
        pattern: '^[^/%]+$',
      },
    ),
  },
  Namespace: { schema: objectSchema({ spec: fields({ finalizers: listOf(text) }) }, [], dnsLabel) },
};

export function validateCore(kind: string, object: Fields): Fault[] {
  const core = CORE_KINDS[kind];
  if (!core) throw new Error(`There is no schema for ${kind}`);
  const faults = applySchema(core.schema, object);
  return faults.length > 0 ? faults : (core.finish?.(object) ?? []);
}
