import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tool } from '../tools/index.ts';
import { run, succeeds, waitFor } from '../tools/process.ts';
import { archiveOf, buildPause, buildProduct, buildProgram, buildStandIn } from './buildah.ts';
import { createCgroups, removeCgroups } from './cgroups.ts';
import {
  daemonPid,
  execScript,
  linkTools,
  qualified,
  startDaemon,
  stateDir,
  stopDaemon,
  type Image,
  type Provider,
} from './state.ts';

const systemTools = ['runc', 'cni-ptp', 'ip', 'iptables', 'conntrack', 'openssl'];
const controlPlane = ['etcd', 'kube-apiserver', 'kube-controller-manager', 'kube-scheduler'];
const nodeTools = ['kubelet', 'kube-proxy', 'containerd', 'containerd-shim-runc-v2', 'ctr', 'coredns'];

/** Real Kubernetes in Linux namespaces, for a machine that has no container engine. */
export const namespaceCluster: Provider = {
  async create() {
    if (process.getuid?.() !== 0) {
      throw new Error(
        'No container engine answers. Start Docker or Podman, or run as root to use the namespace cluster.',
      );
    }
    createCgroups();
    for (const name of systemTools) await tool(name);
    await linkTools([...controlPlane, ...nodeTools]);
    const pause = await buildPause();

    startDaemon('unshare', join(import.meta.dirname, 'node', 'start.sh'), [stateDir]);
    await whileAlive('containerd to start', () => existsSync(join(stateDir, 'log', 'containerd')));
    const parent = daemonPid('unshare');
    const init = readFileSync(`/proc/${parent}/task/${parent}/children`, 'utf8').trim();
    writeFileSync(join(stateDir, 'node.pid'), init);

    await whileAlive('containerd to answer', () => succeeds('nsenter', ctr('version')));
    await load(pause);
    await whileAlive('the kubelet to start', () => existsSync(join(stateDir, 'log', 'kubelet')));
    const ready = ['kubectl', 'wait', 'node/node', '--for=create', '--for=condition=Ready'];
    await whileAlive('the node to be ready', () => succeeds(execScript, ready));
  },
  isUp: () => Promise.resolve(daemonPid('node') !== undefined),
  async remove() {
    await stopDaemon('unshare', 'SIGKILL');
    await stopDaemon('node', 'SIGKILL');
    await removeCgroups();
  },
  buildProduct,
  buildProgram,
  async standIns(names) {
    const images = [];
    for (const name of names) images.push(await buildStandIn(name));
    return images;
  },
  tag: ({ id }, name) => Promise.resolve({ id, name }),
  load,
};

function ctr(...args: string[]): string[] {
  const program = join(stateDir, 'bin', 'ctr');
  return ['--mount', '--pid', `--target=${daemonPid('node')}`, program, '--namespace=k8s.io', ...args];
}

async function load(image: Image): Promise<void> {
  const archive = await archiveOf(image);
  await run('nsenter', ctr('images', 'import', `--index-name=${qualified(image.name)}`, archive));
}

function whileAlive(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  const log = join(stateDir, 'log');
  return waitFor(
    `${what} (logs are in ${log})`,
    () => {
      if (daemonPid('unshare') !== undefined) return holds();
      throw new Error(`The node ended:\n${readFileSync(join(log, 'unshare'), 'utf8').slice(-2000)}`);
    },
    300_000,
  );
}
