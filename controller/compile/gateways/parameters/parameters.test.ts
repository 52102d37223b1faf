import { describe, expect, it } from 'vitest';
import * as gatewayParameters from '../../../../crds/gateway-parameters/schema.ts';
import { DEFAULT_SETTINGS } from '../../../../common/config/settings.ts';
import { CompileError } from '../../core/problems.ts';
import { compileParameters, parseParameters } from './parameters.ts';
import { DEFAULT_WORKLOAD, thousandths, workerCount } from './workload.ts';

function layer(trusted: boolean, spec: object, secrets: Record<string, string>) {
  const read = ({ name }, field: string) => {
    if (name in secrets) return secrets[name];
    throw new CompileError('InvalidParameters', field, `no ${name} in this namespace`);
  };
  const references = { secretValue: (ref, field) => Buffer.from(read(ref, field)), configMapValue: read };
  return { trusted, spec: gatewayParameters.spec.parse(spec), references };
}

function compile(ofClass: object, ofGateway: object = {}, options = {}) {
  const layers = [layer(true, ofClass, { platform: 'hunter2\n' }), layer(false, ofGateway, { own: 'mine' })];
  return compileParameters(layers, { inCluster: true, ...options });
}

const secret = (name: string) => ({ name, key: 'value' });
const at = (field: string) => expect.objectContaining({ field });

describe('layering', () => {
  it('gives the defaults with no layers', () => {
    expect(compileParameters([], { inCluster: true })).toEqual({
      settings: DEFAULT_SETTINGS,
      workload: DEFAULT_WORKLOAD,
    });
  });

  it("fits the class's workers into the Gateway's memory limit", () => {
    const { workload } = compile({ workers: 4 }, { resources: { limits: { memory: '300Mi' } } });
    expect(workerCount(workload)).toBe(2);
  });

  it("carries every setting to the proxy, the Gateway's over its class's", () => {
    const { settings } = compile(
      {
        trustedProxies: ['10.0.0.0/8'],
        proxyProtocol: true,
        limits: { maxHeadSize: '8Ki', maxRequestBodySize: '1Mi', maxConnections: 7 },
        timeouts: { requestHead: '1s', clientIdle: '2s', streamIdle: '3s', tunnelIdle: '4s', connect: '9s' },
        logs: { level: 'Warn' },
      },
      {
        limits: { maxHTTP2Streams: 9, maxCacheSize: '1Ki', maxRequestBodySize: 0 },
        timeouts: { udpIdle: '5s', connect: '6s', backendIdle: '7s' },
        logs: { access: false },
      },
    );
    expect(settings).toEqual({
      trustedProxies: ['10.0.0.0/8'],
      proxyProtocol: true,
      limits: { headBytes: 8192, requestBodyBytes: 0, connections: 7, http2Streams: 9, cacheBytes: 1024 },
      timeouts: {
        requestHeadMs: 1000,
        clientIdleMs: 2000,
        streamIdleMs: 3000,
        tunnelIdleMs: 4000,
        udpIdleMs: 5000,
        connectMs: 6000,
        backendIdleMs: 7000,
      },
      accessLog: false,
      logLevel: 'warn',
    });
  });

  it('lets a Gateway hide more log fields than its class, and never fewer', () => {
    const hidden = (redact: string[]) =>
      compile({ logs: { redact: ['client'] } }, { logs: { redact } }).settings.redact;
    expect([hidden([]), hidden(['path', 'client'])]).toEqual([['client'], ['client', 'path']]);
  });

  it('lets a fixed size and autoscaling replace each other', () => {
    const autoscaling = { minReplicas: 2, maxReplicas: 5 };
    expect(compile({ autoscaling }, { replicas: 3 }).workload.scale).toEqual({ replicas: 3 });
    expect(compile({ replicas: 3 }, { autoscaling }).workload.scale).toEqual({
      ...autoscaling,
      targetCPUUtilization: 70,
    });
  });

  it('moves an inherited request or limit out of the way of a stated one', () => {
    const resources = { requests: { memory: '1Gi' }, limits: { cpu: '0.05' } };
    expect(compile({}, { resources }).workload.resources).toEqual({
      requests: { cpu: '0.05', memory: '1Gi' },
      limits: { cpu: '0.05', memory: '1Gi' },
    });
  });

  it('compares quantities however they are spelled', () => {
    expect(['0.5', '500m', 2, '1.1k', '1Ki'].map(thousandths)).toEqual([
      500, 500, 2000, 1_100_000, 1_024_000,
    ]);
  });
});

describe("a namespace's owner", () => {
  const redis = { url: 'redis://redis.platform', passwordSecretRef: secret('platform') };
  const tracing = {
    endpoint: 'https://otel.platform/v1/traces',
    headers: [{ name: 'Api-Key', secretRef: secret('platform') }],
  };

  it("inherits the class's Redis and collector as they are", () => {
    const { settings } = compile({ redis, tracing }, { replicas: 1 });
    expect(settings.redis).toEqual({ url: redis.url, password: 'hunter2' });
    expect(settings.tracing).toMatchObject({ endpoint: tracing.endpoint, headers: { 'api-key': 'hunter2' } });
  });

  it("cannot send the class's or the controller's credentials to a host of their own", () => {
    const own = {
      redis: { url: 'redis://mine.tenant' },
      tracing: { endpoint: 'http://mine.tenant', samplePercent: 5 },
    };
    const compiled = compile({ redis, tracing }, own, {
      redis: { url: 'redis://default', password: 'hunter2' },
    });
    expect(compiled.settings.redis).toEqual({ url: 'redis://mine.tenant' });
    expect(compiled.settings.tracing?.sampleRatio).toBe(0.05);
    expect(JSON.stringify(compiled)).not.toContain('hunter2');
  });

  it("reads Secrets from their own namespace, not the class's", () => {
    expect(() => compile({}, { redis })).toThrow(at('spec.redis.passwordSecretRef'));
    expect(
      compile({}, { redis: { ...redis, passwordSecretRef: secret('own') } }).settings.redis?.password,
    ).toBe('mine');
  });

  it.each([
    ['pod', 'tolerations', [{ operator: 'Exists' }]],
    ['pod', 'priorityClassName', 'system-node-critical'],
    ['pod', 'imagePullSecrets', [{ name: 'registry' }]],
    ['pod', 'labels', { a: 'b' }],
    ['pod', 'annotations', { a: 'b' }],
    ['service', 'patch', { spec: {} }],
    ['pod', 'patch', { spec: {} }],
  ])('cannot set %s.%s, which the class can', (section, field, value) => {
    const spec = { [section]: { [field]: value } };
    expect(() => compile({}, spec)).toThrow(at(`spec.${section}.${field}`));
    expect(compile(spec).workload[section][field]).toEqual(value);
  });

  it.each([
    { image: 'mine' },
    { pod: { serviceAccountName: 'admin' } },
    { pod: { hostPID: true } },
    { service: { externalIPs: ['192.0.2.1'] } },
    { redis: { urlSecretRef: { ...secret('platform'), namespace: 'platform' } } },
  ])('has no field for %j', (spec) => {
    expect(() => compile({}, spec)).toThrow(/Unrecognized key/);
  });

  it.each([
    { workload: 'DaemonSet' },
    { pod: { hostNetwork: true } },
    { pod: { hostPorts: true } },
    { service: { labels: { 'service.cilium.io/global': 'true' } } },
  ])('cannot set %j, even under a DaemonSet', (spec) => {
    expect(() => compile({ workload: 'DaemonSet' }, spec)).toThrow(/only a GatewayClass's/);
  });

  it("can narrow the class's placement but not leave it", () => {
    const edge = { key: 'edge', operator: 'Exists' };
    const ofClass = { pod: { nodeSelector: { pool: 'tenants' }, nodeAffinity: [edge] } };
    expect(
      compile(ofClass, { pod: { nodeSelector: { disk: 'ssd' }, nodeAffinity: [] } }).workload.pod,
    ).toEqual({
      nodeSelector: { pool: 'tenants', disk: 'ssd' },
      nodeAffinity: [edge],
    });
    expect(() => compile(ofClass, { pod: { nodeSelector: { pool: 'system' } } })).toThrow(
      at('spec.pod.nodeSelector'),
    );
  });
});

describe('bad input', () => {
  it.each([
    [{ trustedProxies: ['10.0.0.0/8', '10.0.0.0/33'] }, 'spec.trustedProxies[1]'],
    [{ service: { loadBalancerSourceRanges: ['office'] } }, 'spec.service.loadBalancerSourceRanges[0]'],
    [{ limits: { maxHeadSize: '2Mi' } }, 'spec.limits.maxHeadSize'],
    [{ timeouts: { connect: '0s' } }, 'spec.timeouts.connect'],
    [{ timeouts: { tunnelIdle: '25d' } }, 'spec.timeouts.tunnelIdle'],
    [{ shutdown: { drain: '2h' } }, 'spec.shutdown.drain'],
    [{ disruptionBudget: { maxUnavailable: 0 } }, 'spec.disruptionBudget.maxUnavailable'],
    [{ resources: { limits: { memory: '512m' } } }, 'spec.resources.limits.memory'],
    [{ resources: { limits: { cpu: 0 } } }, 'spec.resources'],
    [{ workers: 0 }, 'spec.workers'],
    [{ workers: 5 }, 'spec.workers'],
    [{ workers: 65, resources: { limits: { memory: '64Gi' } } }, 'spec.workers'],
    [{ resources: { requests: { cpu: 2 }, limits: { cpu: 1 } } }, 'spec.resources.requests.cpu'],
    [{ redis: { url: 'http://redis' } }, 'spec.redis.url'],
    [{ redis: { url: 'redis+cluster://redis.a,127.0.0.1' } }, 'spec.redis.url'],
    [{ redis: { url: 'redis://redis', caCertificateRef: secret('own') } }, 'spec.redis.caCertificateRef'],
    [{ redis: { url: 'rediss://redis', caCertificateRef: secret('own') } }, 'spec.redis.caCertificateRef'],
    [{ tracing: { endpoint: 'http://[fe80::1]/v1/traces' } }, 'spec.tracing.endpoint'],
    [
      { tracing: { endpoint: 'http://otel', headers: [{ name: 'a', value: 'b\r\nc: d' }] } },
      'spec.tracing.headers[0].value',
    ],
  ])('names the field of %j', (spec, field) => {
    expect(() => compile({}, spec)).toThrow(at(field));
  });

  it('allows a loopback Redis outside a cluster', () => {
    const redis = { url: 'redis://127.0.0.1', timeout: '50ms' };
    expect(compile({}, { redis }, { inCluster: false }).settings.redis).toEqual({
      url: redis.url,
      timeoutMs: 50,
    });
  });

  it('reads a spec from a ConfigMap as strictly, and quotes none of it', () => {
    expect(parseParameters('replicas: 3')).toEqual({ replicas: 3 });
    expect(parseParameters('')).toEqual({});
    expect(() => parseParameters('logs: {level: loud}')).toThrow(at('data.parameters.logs.level'));
    expect(() => parseParameters('redis: {url: "hunter2')).toThrow(
      /^write the spec of a GatewayParameters as YAML or JSON$/,
    );
  });
});
