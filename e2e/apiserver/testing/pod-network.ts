import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';

/**
 * The API server will not proxy to a pod whose address is loopback. With `flags` it reaches pods
 * through this tunnel, as it does through Konnectivity, and every pod's port is that port on loopback.
 */
export async function startPodNetwork() {
  const folder = await mkdtemp(join(tmpdir(), 'sluice-pods-'));
  const [udsName, config] = [join(folder, 'tunnel'), join(folder, 'egress.json')];
  const tunnel = createServer().on('connect', ({ url }, socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(socket, connect(Number(url.split(':').at(-1)), '127.0.0.1'), socket, () => undefined);
  });
  await once(tunnel.listen(udsName), 'listening');
  const connection = { proxyProtocol: 'HTTPConnect', transport: { uds: { udsName } } };
  const egress = {
    apiVersion: 'apiserver.k8s.io/v1beta1',
    kind: 'EgressSelectorConfiguration',
    egressSelections: [{ name: 'cluster', connection }],
  };
  await writeFile(config, JSON.stringify(egress));
  return {
    flags: [`--egress-selector-config-file=${config}`],
    async stop() {
      tunnel.close();
      await rm(folder, { recursive: true });
    },
  };
}
