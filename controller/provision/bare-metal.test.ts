import { expect, it } from 'vitest';
import { render } from './render.ts';
import { infrastructure, installation } from './testing/infrastructure.ts';
import { hasTakenOver } from './workloads.ts';

function rendered(spec, fields = {}) {
  const objects = render(infrastructure(fields, spec), installation, 'PEM');
  return Object.fromEntries(objects.map((object) => [object.kind, object]));
}
const podOf = (pod, fields?) => rendered({ workload: 'DaemonSet', pod }, fields).DaemonSet.spec.template.spec;

it('fixes no user, unless a low port of the node needs root', () => {
  expect(JSON.stringify(rendered({}))).not.toMatch(/runAsUser|runAsGroup/);
  const high = { ports: [{ port: 8080, protocol: 'TCP' }] };
  expect(podOf({ hostNetwork: true }, high).securityContext.runAsNonRoot).toBe(true);
  const { securityContext, containers } = podOf({ hostNetwork: true });
  expect(securityContext).toMatchObject({ runAsUser: 0, sysctls: undefined });
  expect(containers[0].args).toContain('--admin-token-file=/var/run/sluice/token');
});

it("publishes the listeners' ports on the node, and never the admin port", () => {
  const ports = [80, 19_876].map((port) => ({ port, protocol: 'TCP' }));
  const published = podOf({ hostPorts: true }, { ports }).containers[0].ports;
  expect(published.flatMap(({ hostPort }) => hostPort ?? [])).toEqual([80]);
});

it("changes no pod for the Service's labels, node ports and patch", () => {
  const labels = { 'bgp.cilium.io/pool': 'edge' };
  const patch = { spec: { sessionAffinity: 'ClientIP' } };
  const { Service, Deployment } = rendered({
    service: { labels, patch, nodePorts: [{ port: 80, nodePort: 30_080 }] },
  });
  expect(Service).toMatchObject({
    metadata: { labels },
    spec: { ...patch.spec, ports: [{ nodePort: 30_080 }] },
  });
  expect(Deployment).toEqual(rendered({}).Deployment);
});

it('merges a patch by name, and removes what it deletes', () => {
  const env = [{ name: 'TZ', value: 'UTC' }];
  const containers = [
    { name: 'helper', image: 'helper' },
    { name: 'proxy', env, livenessProbe: { $patch: 'delete' } },
  ];
  const [proxy, helper] = podOf({ patch: { spec: { containers } } }).containers;
  expect(proxy.env.map(({ name }) => name)).toEqual(['NODE_OPTIONS', 'SLUICE_NODE_NAME', 'TZ']);
  expect(proxy).not.toHaveProperty('livenessProbe');
  expect(helper).toEqual(containers[0]);
});

it.each([
  [{ workload: 'DaemonSet', replicas: 2 }, /one pod on each node/],
  [{ pod: { hostPorts: true } }, /workload: DaemonSet/],
  [{ pod: { patch: { spec: { hostNetwork: true } } } }, /pod\.hostNetwork/],
  [{ service: { type: 'ClusterIP', nodePorts: [{ port: 80, nodePort: 30_080 }] } }, /NodePort/],
])('refuses %j', (spec, message) => {
  expect(() => rendered(spec)).toThrow(message);
});

it('keeps the previous workload until the next can take its load', () => {
  const previous = { status: { readyReplicas: 2 } };
  const withPods = (numberAvailable) =>
    hasTakenOver({ status: { desiredNumberScheduled: 5, numberAvailable } }, previous);
  expect([0, 1, 2].map(withPods)).toEqual([false, false, true]);
});
