import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import type { RequestListener } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { backend, gateway, type Manifests, toYaml } from '../../e2e/testing/manifests.ts';
import { Releases } from '../../controller/features/canary/release/releases.ts';
import { Compilation } from '../../controller/sources/files/compilation.ts';
import { readFiles } from '../../controller/sources/files/reader.ts';
import { scan } from '../../controller/sources/files/scan.ts';
import { takeSnapshot } from '../../controller/sources/files/snapshot.ts';
import { createAuthority } from '../../dataplane/testing/certificates.ts';
import { freePort } from '../../dataplane/testing/net.ts';
import type { Resource } from '../../common/config/resources.ts';
import {
  type ControllerMessage,
  encodeMessage,
  HEARTBEAT_MS,
  type ProxyMessage,
  STREAM_CONTENT_TYPE,
  STREAM_SERVER_NAME,
} from '../../common/config/stream.ts';
import type { Capped } from './cap.ts';
import { HOST } from './client.ts';
import type { Rig } from './rig.ts';
import { until } from './waiting.ts';

/** Runs a capped `sluice proxy` whose config streams go to `serve`, until the attempt is over. */
export async function launchProxy(rig: Rig, serve: RequestListener): Promise<Capped> {
  const authority = await createAuthority();
  const { certificate, key } = await authority.issue(STREAM_SERVER_NAME);
  const controller = createServer({ cert: certificate, key, requestTimeout: 0 }, serve);
  await once(controller.listen(0, HOST), 'listening');
  const [ca, token] = [join(rig.folder, '.ca'), join(rig.folder, '.token')];
  writeFileSync(ca, authority.certificate);
  writeFileSync(token, 'a.b.c');
  const flags = {
    '--gateway': 'default/edge',
    '--controller': `https://${HOST}:${(controller.address() as AddressInfo).port}`,
    '--ca-file': ca,
    '--token-file': token,
    '--address': HOST,
    '--admin': `${HOST}:0`,
  };
  const proxy = rig.launch(['proxy', ...Object.entries(flags).flat(), '--allow-loopback-backends']);
  rig.cleanups.push(() => controller.close().closeAllConnections());
  return proxy;
}

export interface FedProxy {
  port: number;
  /** All that it has sent. */
  messages: ProxyMessage[];
  tell(message: ControllerMessage): void;
}

/** The config of `edge`, with each Canary at its first step. */
async function compile(folder: string): Promise<Resource[]> {
  const compilation = Compilation.offline(takeSnapshot(await readFiles(await scan([folder]))));
  new Releases({
    plans: compilation.plans,
    now: Date.now,
    decide: (key, progress) => void compilation.setProgress(key, progress),
    announce() {},
  }).reviewAll();
  return [...compilation.configs.get('default/edge')!.values()];
}

/** A `sluice proxy` that is fed these manifests, beside the Gateway `edge` and the Service `backend`. */
export async function feedProxy(rig: Rig, manifests: Manifests): Promise<FedProxy> {
  const port = await freePort();
  const services = ['backend', 'bystander'].map((name) => backend(name, rig.ports.backend));
  const resources = await compile(rig.scratch({ 'a.yaml': toYaml([gateway(port), services, manifests]) }));
  const fed: FedProxy = { port, messages: [], tell() {} };
  const proxy = await launchProxy(rig, (request, response) => {
    response.writeHead(200, { 'content-type': STREAM_CONTENT_TYPE });
    fed.tell = (message) => void response.write(encodeMessage(message));
    fed.tell({ type: 'snapshot', version: 1, resources });
    const heartbeats = setInterval(fed.tell, HEARTBEAT_MS, { type: 'heartbeat' });
    response.on('close', () => clearInterval(heartbeats));
    createInterface(request)
      .on('line', (line) => fed.messages.push(JSON.parse(line)))
      .on('error', () => {});
  });
  await until(() => {
    const acks = fed.messages.filter((message) => message.type === 'ack');
    const fault = proxy.death ?? acks.at(-1)?.rejection;
    if (fault !== undefined) throw new Error(`${fault} ${proxy.program.stderr}`);
    return acks.find(({ version }) => version === 1);
  });
  return fed;
}
