import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { labelValue, resourceName } from '../kube/names.ts';
import { render } from './render.ts';
import { stateOf } from './state.ts';
import { infrastructure, installation } from './testing/infrastructure.ts';

function rendered(...args: Parameters<typeof infrastructure>) {
  const objects = render(infrastructure(...args), installation, 'PEM');
  return Object.fromEntries(objects.map((object) => [object.kind, object]));
}

describe('names', () => {
  it('are valid for every Gateway name, and differ for names that differ only at the end', async () => {
    const label = fc.stringMatching(/^[a-z0-9]([-a-z0-9]{0,58}[a-z0-9])?$/, { size: 'max' });
    const names = fc.array(label, { minLength: 1, maxLength: 4 }).map((labels) => labels.join('.'));
    const property = fc.property(names, (name) => {
      expect(resourceName(name)).toMatch(/^[a-z]([-a-z0-9]{0,61}[a-z0-9])?$/);
      expect(labelValue(name)).toMatch(/^[a-z0-9]([-\w.]{0,61}[a-z0-9])?$/);
      for (const derive of [resourceName, labelValue]) {
        expect(new Set([`${name}.a`, `${name}-a`, `${name}-b`].map(derive)).size).toBe(3);
      }
    });
    await fc.assert(property, { seed: 4 });
  });
});

describe('workers', () => {
  it.each([
    [{ resources: { limits: { cpu: 4 } } }, undefined, 307],
    [{ workers: 2 }, '--workers=2', 153],
    [{ workers: 'Auto' }, undefined, 307],
    [{ workers: 'Auto', resources: { limits: { cpu: '500m' } } }, undefined, 307],
    [{ workers: 'Auto', resources: { limits: { cpu: '3500m', memory: '1Gi' } } }, '--workers=3', 204],
    [{ workers: 'Auto', resources: { limits: { cpu: 8 } } }, '--workers=2', 153],
    [{ workers: 'Auto', resources: { requests: { cpu: 2 } } }, '--workers=2', 153],
  ])('%j gives the flag %s, and each heap %i MiB', (spec, flag, heapMiB) => {
    const [{ args, env }] = rendered({}, spec).Deployment.spec.template.spec.containers;
    expect(args.find((arg) => arg.startsWith('--workers'))).toBe(flag);
    expect(env).toContainEqual({ name: 'NODE_OPTIONS', value: `--max-old-space-size=${heapMiB}` });
  });
});

describe('infrastructure labels and annotations', () => {
  it('reach every object and the pods', () => {
    const own = {
      labels: { 'example.com/team': 'a', 'app.kubernetes.io/name': 'shop' },
      annotations: { note: 'b' },
    };
    const objects = rendered(own, { autoscaling: { minReplicas: 1, maxReplicas: 2 } });
    expect(Object.keys(objects)).toHaveLength(6);
    for (const { metadata } of [...Object.values(objects), objects.Deployment.spec.template]) {
      expect(metadata).toMatchObject(own);
      expect(metadata.labels).toMatchObject({
        'gateway.networking.k8s.io/gateway-name': 'web',
        'gateway.networking.k8s.io/gateway-class-name': 'sluice',
      });
    }
  });

  it.each([
    ['labels', 'gateway.sluice.dev/component'],
    ['labels', 'gateway.networking.k8s.io/gateway-name'],
    ['labels', 'pod-template-hash'],
    ['labels', 'azure.workload.identity/use'],
    ['annotations', 'container.apparmor.security.beta.kubernetes.io/proxy'],
    ['annotations', 'k8s.v1.cni.cncf.io/networks'],
    ['annotations', 'eks.amazonaws.com/role-arn'],
    ['annotations', 'sidecar.istio.io/proxyImage'],
    ['annotations', 'io.kubernetes.cri-o.Devices'],
  ])('cannot hold %s %s, and the status says so', (field, key) => {
    const own = { [field]: { [key]: 'seized' } };
    expect(JSON.stringify(rendered(own))).not.toContain('seized');
    expect(stateOf(infrastructure(own), {}).pending).toEqual({
      reason: 'Invalid',
      message: expect.stringContaining(key),
    });
  });

  it('configure the load balancer, except where the class has spoken', () => {
    const [scheme, type] = ['scheme', 'type'].map(
      (name) => `service.beta.kubernetes.io/aws-load-balancer-${name}`,
    );
    const own = { annotations: { [scheme]: 'internet-facing', [type]: 'nlb' } };
    const { Service } = rendered(own, { service: { annotations: { [scheme]: 'internal' } } });
    expect(Service.metadata.annotations).toEqual({ [scheme]: 'internal', [type]: 'nlb' });
  });
});

describe('the pods', () => {
  it('size their heap by the memory limit, and outlive their delay and drain', () => {
    const spec = { resources: { limits: { memory: '1000Mi' } }, shutdown: { delay: '20s', drain: '1m' } };
    const pod = rendered({}, spec).Deployment.spec.template.spec;
    expect(pod.containers[0].env).toEqual([
      { name: 'NODE_OPTIONS', value: '--max-old-space-size=600' },
      { name: 'SLUICE_NODE_NAME', valueFrom: { fieldRef: { apiVersion: 'v1', fieldPath: 'spec.nodeName' } } },
    ]);
    expect(pod.containers[0].args).toEqual(expect.arrayContaining(['--linger=20s', '--drain=60s']));
    expect(pod.terminationGracePeriodSeconds).toBeGreaterThan(80);
  });

  it('never have their admin port published', () => {
    const own = { ports: [{ port: 19_876, protocol: 'TCP' }] };
    expect(rendered(own).Service.spec.ports).toMatchObject([{ port: 9 }]);
    expect(stateOf(infrastructure(own), {}).pending?.message).toMatch(/19876.*spec\.adminPort/);
    expect(rendered(own, { adminPort: 9901 }).Service.spec.ports).toMatchObject([{ port: 19_876 }]);
  });

  it('are reported until one is ready, with the quota that refuses them', () => {
    const service = { spec: { type: 'ClusterIP', clusterIPs: ['10.96.0.9'] } };
    const conditions = [{ type: 'ReplicaFailure', status: 'True', message: 'exceeded quota' }];
    const pending = (status) => stateOf(infrastructure(), { service, workload: { status } }).pending;
    expect(pending({ conditions })).toEqual({
      reason: 'NoResources',
      message: expect.stringContaining('exceeded quota'),
    });
    expect(pending({ conditions, readyReplicas: 1 })).toBeUndefined();
    expect(pending({})?.reason).toBe('Pending');
  });
});

describe('addresses', () => {
  it.each([
    [[], [], 'AddressNotAssigned'],
    [[], [{ hostname: 'lb.example.com' }], undefined],
    [['192.0.2.1'], [], 'AddressNotAssigned'],
    [['192.0.2.1'], [{ ip: '192.0.2.1' }], undefined],
    [['192.0.2.1'], [{ ip: '192.0.2.2' }], 'AddressNotUsable'],
    [['192.0.2.1', '192.0.2.2'], [], 'AddressNotUsable'],
    [['192.0.2.1', '2001:DB8:0::1'], [{ ip: '192.0.2.1' }, { ip: '2001:db8::1' }], undefined],
  ])('asking for %j and given %j is %s', (addresses, ingress, reason) => {
    const service = { spec: { type: 'LoadBalancer' }, status: { loadBalancer: { ingress } } };
    const state = stateOf(infrastructure({ addresses }), {
      service,
      workload: { status: { readyReplicas: 1 } },
    });
    expect(state.pending?.reason).toBe(reason);
    expect(state.addresses.map(({ value }) => value)).toEqual(
      ingress.map(({ ip, hostname }) => ip ?? hostname),
    );
  });

  it('are static only through a load balancer', () => {
    const args = [{ addresses: ['192.0.2.1'] }, { service: { type: 'ClusterIP' } }];
    expect(JSON.stringify(rendered(...args))).not.toContain('192.0.2.1');
    expect(stateOf(infrastructure(...args), {}).pending?.reason).toBe('AddressNotUsable');
  });
});
