import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { run } from '../../hack/tools/process.ts';
import {
  addressOf,
  api,
  apply,
  eventually,
  GATEWAY_API,
  helm,
  installExtras,
  kubectl,
  proxies,
  release,
  useCleanCluster,
} from './testing/cluster.ts';
import { processOf } from './testing/kill.ts';
import { gateway, readObjects, route, sluiceObject, targeting } from './testing/objects.ts';
import { send } from './testing/traffic.ts';

const SECOND = 'sluice.dev/gateway-controller-mesh';
const small = { resources: { requests: { cpu: '10m' } }, shutdown: { delay: '1s' } };
/** As OpenShift assigns: a large user with no entry in /etc/passwd, in the root group. */
const user = { runAsUser: randomInt(1_000_000_000, 2_000_000_000), runAsGroup: 0 };

/** Routes by Host, as Istio's does, and leaves by port 81, which is not captured. Port 15002 stands for pod addresses. */
const SIDECAR = `
const http = require('node:http');
http.createServer((_, reply) => reply.writeHead(421).end()).listen(15002);
http.createServer((request, reply) => {
  const { url: path, headers } = request;
  if (!headers.host.endsWith('.svc')) return reply.writeHead(404).end();
  http.get({ host: headers.host, port: 81, path, headers }, (answer) => answer.pipe(reply.setHeader('sidecar', 'yes')))
    .on('error', () => reply.writeHead(503).end());
}).listen(15001);
process.on('SIGTERM', () => process.exit());`;

useCleanCluster();
afterAll(() => helm('uninstall mesh --ignore-not-found'));

beforeAll(async () => {
  await installExtras();
  const controller = { replicas: 1 };
  const pod = { hostNetwork: true };
  await release({ controller, gatewayDefaults: { ...small, workload: 'DaemonSet', pod } });
  const sidecar = { name: 'sidecar', image: 'sluice:dev', command: ['node', '-e', SIDECAR] };
  const patch = { spec: { securityContext: user, containers: [sidecar] } };
  const values = {
    controller,
    controllerName: SECOND,
    crds: { install: false },
    gatewayClass: { name: 'mesh' },
    image: { tag: 'dev' },
    gatewayDefaults: { ...small, replicas: 1, backendRouting: 'Service', pod: { patch } },
  };
  await helm('install mesh charts/sluice --values -', JSON.stringify(values));

  const [namespace, service, backend] = readObjects('examples/cluster/backend.yaml');
  namespace.metadata.labels['pod-security.kubernetes.io/enforce'] = 'privileged';
  service.spec.ports.push({ name: 'from-sidecar', port: 81, targetPort: 3000, protocol: 'TCP' });
  const shared = route('orders');
  shared.spec.parentRefs.push({ name: 'meshed' });
  const policy = {
    targetRefs: targeting('Gateway', 'meshed'),
    response: { headers: { remove: ['Server'] } },
  };
  await apply(
    namespace,
    service,
    backend,
    shared,
    gateway('web'),
    gateway('meshed', { gatewayClassName: 'mesh' }),
    sluiceObject('HTTPPolicy', 'meshed', policy),
  );
});

it("serves from a DaemonSet on the node's network, where loopback alone does not open the admin API", async () => {
  await addressOf();
  const [{ metadata, status }] = await proxies();
  expect(metadata.ownerReferences).toMatchObject([{ kind: 'DaemonSet' }]);
  await expect.poll(async () => (await send(`http://${status.hostIP}/orders`)).status).toBe(200);

  // These tests run on the node's network.
  const config = 'http://127.0.0.1:19876/config';
  expect((await send(config)).body).toContain('token_required');
  const token = await kubectl(
    `exec -n shop ${metadata.name} -- node -p fs.readFileSync('/var/run/sluice/token','utf8')`,
  );
  expect((await send(config, { headers: { authorization: `Bearer ${token.trim()}` } })).status).toBe(200);
});

it('shares a route and the status of a policy with a second release', async () => {
  await addressOf('meshed');
  await eventually(async () => {
    const { status } = await api.get(`${GATEWAY_API}/namespaces/shop/httproutes/orders`);
    expect(status.parents.map((each) => `${each.parentRef.name} ${each.controllerName}`).sort()).toEqual([
      `meshed ${SECOND}`,
      'web sluice.dev/gateway-controller',
    ]);
    expect(
      (await api.get('/apis/gateway.sluice.dev/v1alpha1/namespaces/shop/httppolicies/meshed')).status,
    ).toMatchObject({
      conditions: [{ type: 'Ready', status: 'True' }, { message: SECOND }],
      ancestors: [{ controllerName: SECOND }],
    });
  });
});

it('serves under a random user ID', async () => {
  const address = await addressOf('meshed');
  const [pod] = await proxies('meshed');
  expect(readFileSync(`/proc/${processOf(pod)}/status`, 'utf8')).toContain(`Uid:\t${user.runAsUser}\t`);
  await expect.poll(async () => (await send(`http://${address}/orders`)).status).toBe(200);
});

it('gets through a sidecar that accepts only Service addresses', async () => {
  const address = await addressOf('meshed');
  const [pod] = await proxies('meshed');
  const { clusterIP } = (await api.get('/api/v1/namespaces/shop/services/orders')).spec;
  // From outside the pod, as a mesh's CNI plugin does it.
  for (const rule of [
    `-d ${clusterIP} --dport 80 -j REDIRECT --to-ports 15001`,
    '--dport 3000 -j REDIRECT --to-ports 15002',
  ]) {
    const command = `nsenter --net --target ${processOf(pod)} iptables -t nat -A OUTPUT -p tcp ${rule}`.split(
      ' ',
    );
    await run(process.getuid() === 0 ? 'env' : 'sudo', command);
  }
  const ask = () => send(`http://${address}/orders`, { headers: { 'l5d-dst-override': 'other.shop:80' } });
  const policy = { targetRefs: [{ group: '', kind: 'Service', name: 'orders' }], routing: 'Endpoints' };
  await apply(sluiceObject('BackendPolicy', 'orders', policy));
  await expect.poll(async () => (await ask()).status).toBe(421);

  await kubectl('delete -n shop backendpolicy/orders');
  await expect.poll(async () => (await ask()).headers.sidecar).toBe('yes');
  const { body } = await ask();
  expect(JSON.parse(body).host).toBe('orders.shop.svc');
  expect(body).not.toMatch(/l5d/i);
});
