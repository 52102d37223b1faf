import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import {
  GATEWAY_CLASS,
  controllerKubeconfig,
  createSpace,
  sluiceCrds,
  type Space,
} from '../../e2e/apiserver/testing/cluster.ts';
import { Program } from '../../e2e/testing/sluice.ts';
import { fetchStreamCredentials } from '../../controller/stream/local-credentials.ts';
import { startRedis, type RedisServer } from '../../dataplane/redis/testing/index.ts';
import { gatewayApiCrds } from '../tools/index.ts';
import { waitFor } from '../tools/process.ts';
import { startApiServer, type ApiServer } from '../tools/testing/api-server.ts';
import { startSteadyBackends } from './backends/steady.ts';
import { Daemon } from './daemon.ts';
import type { Ledger } from './ledger.ts';
import { standingObjects } from './manifests.ts';
import { BACKEND_HOST, CONTROLLER_HOST, CONTROL_PORTS, PROXY_HOSTS, SERVICE_PORTS } from './network.ts';

const USED_CRDS = /_(gatewayclasses|gateways|(http|grpc|tcp|udp)routes|backendtlspolicies)\.yaml$/;

export interface Rig {
  apiServer: ApiServer;
  space: Space;
  redis: RedisServer;
  controller: Daemon;
  proxies: Daemon[];
  mortal: Program;
}

export async function startMortal(ledger: Ledger): Promise<Program> {
  const script = join(import.meta.dirname, 'backends/mortal.ts');
  const mortal = new Program(process.execPath, [script, BACKEND_HOST, String(SERVICE_PORTS.mortal)]);
  void mortal.exited.then(() => ledger.adopt(mortal.stdout));
  await mortal.prints(/listening/, 'stdout');
  return mortal;
}

async function writeStreamCredentials({ client, namespace }: Space, folder: string): Promise<string[]> {
  const authority = { namespace, name: 'sluice-stream-ca' };
  const path = `/api/v1/namespaces/${namespace}/secrets/${authority.name}`;
  await waitFor("the stream's authority", async () => (await client.get(path)) !== undefined);
  const { token, ca } = await fetchStreamCredentials(client, { namespace, name: 'edge' }, authority);
  await Promise.all([writeFile(join(folder, 'token'), token), writeFile(join(folder, 'ca'), ca)]);
  return [`--token-file=${join(folder, 'token')}`, `--ca-file=${join(folder, 'ca')}`];
}

/** Every process started here is killed when this one exits. The second proxy gets `workers`. */
export async function startRig(folder: string, workers: number, ledger: Ledger): Promise<Rig> {
  // Only the experimental channel has a rule's `retry`.
  const gatewayCrds = (await gatewayApiCrds('experimental')).filter((file) => USED_CRDS.test(file));
  const crds = [...gatewayCrds, ...sluiceCrds()];
  const [apiServer, redis, mortal] = await Promise.all([
    startApiServer({ crds }),
    startRedis(),
    startMortal(ledger),
    startSteadyBackends(ledger),
  ]);
  const space = await createSpace(apiServer);
  const { namespace } = space;
  await space.apply(GATEWAY_CLASS, await standingObjects(redis.url));

  const stream = `${CONTROLLER_HOST}:${CONTROL_PORTS.stream}`;
  const scope = [
    `--kubeconfig=${await controllerKubeconfig(apiServer, namespace)}`,
    `--namespace=${namespace}`,
  ];
  const controllerArgs = ['controller', ...scope, `--listen=${stream}`, '--no-provision'];
  const controller = new Daemon('controller', CONTROLLER_HOST, controllerArgs, folder, ledger);
  await controller.start();

  const identity = await writeStreamCredentials(space, folder);
  const proxies = PROXY_HOSTS.map((host, index) => {
    const args = ['proxy', `--gateway=${namespace}/edge`, `--controller=https://${stream}`, ...identity];
    args.push(
      `--address=${host}`,
      '--linger=1s',
      ...(index > 0 && workers > 1 ? [`--workers=${workers}`] : []),
    );
    return new Daemon(`proxy-${index + 1}`, host, args, folder, ledger);
  });
  await Promise.all(proxies.map((proxy) => proxy.start()));
  return { apiServer, space, redis, controller, proxies, mortal };
}

export async function stopRig({ apiServer, redis, controller, proxies, mortal }: Rig): Promise<void> {
  await Promise.all([controller, ...proxies].map((daemon) => daemon.stop('SIGTERM')));
  await Promise.all([apiServer.stop(), redis.stop(), mortal.stop()]);
}
