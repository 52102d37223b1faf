// kubectl and the API server are real. The kubelet is a stand-in that echoes on a forwarded port.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createAuthority, freePort } from '../../dataplane/testing/index.ts';
import { listen } from '../../dataplane/testing/net.ts';
import { tool } from '../../hack/tools/index.ts';
import { startApiServer } from '../../hack/tools/testing/api-server.ts';
import { adminClient, configMap, sluiceCrds } from '../apiserver/testing/cluster.ts';
import { backend, gateway, route, toYaml } from '../testing/manifests.ts';
import { Program, runSluice } from '../testing/sluice.ts';
import { onGateway } from './site.testing.ts';

const SYN_STREAM = 0x80030001;
const SYN_REPLY = 0x80030002;
const ZLIB_HEADER = Buffer.from('7801', 'hex');
/** One stored block that holds a count of zero headers, and the empty one of a flush. */
const NO_HEADERS = Buffer.from('000400fbff00000000000000ffff', 'hex');

/** As much SPDY/3.1 as it takes to accept each stream and send its data back. */
function echoStreams(socket) {
  let input = Buffer.alloc(0);
  let start = ZLIB_HEADER;
  socket.on('data', (chunk) => {
    input = Buffer.concat([input, chunk]);
    while (input.length >= 8 && input.length >= 8 + input.readUIntBE(5, 3)) {
      const frame = input.subarray(0, 8 + input.readUIntBE(5, 3));
      input = input.subarray(frame.length);
      if (frame[0] < 0x80) socket.write(frame);
      if (frame.readUInt32BE(0) !== SYN_STREAM) continue;
      const reply = Buffer.concat([frame.subarray(0, 12), start, NO_HEADERS]);
      reply.writeUInt32BE(SYN_REPLY, 0);
      reply.writeUInt32BE(reply.length - 8, 4);
      socket.write(reply);
      start = Buffer.alloc(0);
    }
  });
}

function startKubelet({ certificate, key }) {
  const kubelet = createServer({ cert: certificate, key }).on('upgrade', (_, socket) => {
    const fields =
      'Connection: Upgrade\r\nUpgrade: SPDY/3.1\r\nX-Stream-Protocol-Version: portforward.k8s.io';
    socket.on('error', () => {}).write(`HTTP/1.1 101 Switching Protocols\r\n${fields}\r\n\r\n`);
    echoStreams(socket);
  });
  return listen(kubelet);
}

async function runPod(server, kubeletPort) {
  const client = adminClient(server);
  const status = {
    addresses: [{ type: 'InternalIP', address: '127.0.0.1' }],
    daemonEndpoints: { kubeletEndpoint: { Port: kubeletPort } },
  };
  await client.request('POST', '/api/v1/nodes', { body: { metadata: { name: 'node' }, status } });
  const space = '/api/v1/namespaces/default';
  await client.request('POST', `${space}/serviceaccounts`, { body: { metadata: { name: 'default' } } });
  const spec = { nodeName: 'node', containers: [{ name: 'echo', image: 'echo' }] };
  await client.request('POST', `${space}/pods`, { body: { metadata: { name: 'echo' }, spec } });
  await client.request('PATCH', `${space}/pods/echo/status`, {
    body: { status: { phase: 'Running' } },
    contentType: 'application/merge-patch+json',
  });
}

test(
  'kubectl port-forward reaches a pod over SPDY, once a policy allows it',
  { timeout: 180_000 },
  async () => {
    const server = await startApiServer({
      crds: sluiceCrds().filter((file) => file.endsWith('httppolicies.yaml')),
    });
    onTestFinished(() => server.stop());
    const ca = await createAuthority();
    const pair = await ca.issue('kube.test');
    await runPod(server, (await startKubelet(pair)).port);

    const port = await freePort();
    const tls = { certificateRefs: [{ name: 'tls' }] };
    const site = [
      gateway(port, { listeners: [{ name: 'https', port, protocol: 'HTTPS', tls }] }),
      {
        apiVersion: 'v1',
        kind: 'Secret',
        metadata: { name: 'tls' },
        type: 'kubernetes.io/tls',
        stringData: { 'tls.crt': pair.certificate, 'tls.key': pair.key },
      },
      backend('api', Number(new URL(server.url).port)),
      route('api', 'api', { matches: [{ path: { value: '/' } }] }),
      configMap('api-ca', { 'ca.crt': server.ca }),
      {
        apiVersion: 'gateway.networking.k8s.io/v1',
        kind: 'BackendTLSPolicy',
        metadata: { name: 'api' },
        spec: {
          targetRefs: [{ group: '', kind: 'Service', name: 'api' }],
          validation: {
            hostname: 'kubernetes',
            caCertificateRefs: [{ group: '', kind: 'ConfigMap', name: 'api-ca' }],
          },
        },
      },
    ];
    const sluice = await runSluice(site);
    onTestFinished(async () => void (await sluice.stop()));
    const caFile = join(sluice.folder, '.ca');
    writeFileSync(caFile, ca.certificate);
    const kubectl = await tool('kubectl');
    function portForward() {
      const through = [
        `--server=https://127.0.0.1:${port}`,
        '--tls-server-name=kube.test',
        `--certificate-authority=${caFile}`,
      ];
      const own = [`--kubeconfig=${server.kubeconfig}`, `--cache-dir=${join(sluice.folder, '.cache')}`];
      const args = [...own, ...through, 'port-forward', '--address=127.0.0.1', 'pod/echo', ':7'];
      const program = new Program(kubectl, args, { env: { KUBECTL_PORT_FORWARD_WEBSOCKETS: 'false' } });
      onTestFinished(async () => void (await program.stop('SIGKILL')));
      return program;
    }

    expect(await portForward().exited).toBe(1);
    await expect
      .poll(() => sluice.logs().map(({ strippedUpgrade }) => strippedUpgrade))
      .toContain('SPDY/3.1');

    const policy = onGateway('spdy', { forwarding: { upgrades: ['SPDY/3.1'] } });
    await server.kubectl(['apply', '-f', '-'], toYaml(policy));
    await sluice.write([site, policy]);
    const [, local] = await portForward().prints(/Forwarding from 127\.0\.0\.1:(\d+)/, 'stdout');
    const socket = connect(Number(local), '127.0.0.1');
    onTestFinished(() => void socket.destroy());
    socket.write('through the gateway');
    expect(String(await once(socket, 'data'))).toBe('through the gateway');
  },
);
