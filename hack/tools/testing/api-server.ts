import { spawn, type ChildProcess } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { get } from 'node:https';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { tool } from '../index.ts';
import { freePorts, run, waitFor } from '../process.ts';

export interface ApiServerOptions {
  /** Files of CRDs, applied and established before the server is returned. */
  crds?: string[];
  /** More flags for kube-apiserver. */
  flags?: string[];
  /** An absolute path where etcd's data outlives the server. */
  etcdDataDir?: string | undefined;
}

export interface ApiServer {
  url: string;
  /** The path of an administrator's kubeconfig. */
  kubeconfig: string;
  /** The administrator's bearer token. */
  token: string;
  /** The PEM certificates that verify the server. */
  ca: string;
  /** The client URL of etcd, for a test that compacts it. */
  etcdUrl: string;
  /** Runs kubectl as the administrator and returns its output. A failure throws. */
  kubectl(args: string[], input?: string): Promise<string>;
  /** Applies files of CRDs and waits until they are served. */
  applyCrds(files: string[]): Promise<void>;
  /** The path of a kubeconfig that holds a token of an existing service account. */
  kubeconfigFor(namespace: string, serviceAccount: string): Promise<string>;
  /** Kills kube-apiserver, awaits `whileDown`, and starts it again on the same port and data. */
  restart(whileDown?: () => Promise<void>): Promise<void>;
  stop(): Promise<void>;
}

/**
 * A real etcd and kube-apiserver on loopback, with RBAC and service-account tokens.
 * No controller runs: nothing makes pods or EndpointSlices, or collects garbage.
 */
export async function startApiServer(options: ApiServerOptions = {}): Promise<ApiServer> {
  const [etcdPath, apiPath, kubectlPath] = await Promise.all([
    tool('etcd'),
    tool('kube-apiserver'),
    tool('kubectl'),
  ]);
  const dir = await mkdtemp(join(tmpdir(), 'sluice-apiserver-'));
  const [port, etcdPort, peerPort] = (await freePorts(3)) as [number, number, number];
  const url = `https://127.0.0.1:${port}`;
  const etcdUrl = `http://127.0.0.1:${etcdPort}`;
  const token = randomUUID();
  const caFile = join(dir, 'apiserver.crt');
  await writeCredentials(dir, token);

  const etcd = launch(dir, etcdPath, [
    `--data-dir=${options.etcdDataDir ?? 'etcd'}`,
    '--unsafe-no-fsync',
    `--listen-client-urls=${etcdUrl}`,
    `--advertise-client-urls=${etcdUrl}`,
    `--listen-peer-urls=http://127.0.0.1:${peerPort}`,
  ]);
  let api: ChildProcess | undefined;

  async function startApi(): Promise<void> {
    const started = launch(dir, apiPath, [...apiFlags(port, etcdUrl), ...(options.flags ?? [])]);
    api = started;
    await waitFor('kube-apiserver to be ready', async () => {
      for (const child of [etcd, started]) assertRunning(dir, child);
      // The default namespace is made a moment after the server reports ready.
      const answers = (path: string) => isOk(url + path, caFile, token);
      return (await answers('/readyz')) && answers('/api/v1/namespaces/default');
    });
  }

  async function writeKubeconfig(name: string, bearer: string): Promise<string> {
    const path = join(dir, `${name}.kubeconfig`);
    const cluster = { server: url, 'certificate-authority-data': readFileSync(caFile, 'base64') };
    const config = {
      apiVersion: 'v1',
      kind: 'Config',
      clusters: [{ name: 'test', cluster }],
      users: [{ name, user: { token: bearer } }],
      contexts: [{ name: 'test', context: { cluster: 'test', user: name } }],
      'current-context': 'test',
    };
    await writeFile(path, JSON.stringify(config));
    return path;
  }

  function kubectl(args: string[], input?: string): Promise<string> {
    const env = { KUBECONFIG: join(dir, 'admin.kubeconfig'), KUBECACHEDIR: join(dir, 'cache') };
    return run(kubectlPath, args, { env, input });
  }

  async function applyCrds(files: string[]): Promise<void> {
    if (files.length === 0) return;
    const sources = files.flatMap((file) => ['-f', file]);
    await kubectl(['apply', '--server-side', '--force-conflicts', ...sources]);
    const established = '{range .items[*]}[{.status.conditions[?(@.type=="Established")].status}]{end}';
    await waitFor('the CRDs to be established', async () => {
      const states = await kubectl(['get', 'crds', '-o', `jsonpath=${established}`]).catch(() => '');
      return /^(\[True\])+$/.test(states);
    });
  }

  async function stop(): Promise<void> {
    await Promise.all([kill(api), kill(etcd)]);
    await rm(dir, { recursive: true, force: true });
  }

  try {
    await startApi();
    const kubeconfig = await writeKubeconfig('admin', token);
    await applyCrds(options.crds ?? []);
    return {
      url,
      kubeconfig,
      token,
      ca: readFileSync(caFile, 'utf8'),
      etcdUrl,
      kubectl,
      applyCrds,
      stop,
      async kubeconfigFor(namespace, serviceAccount) {
        const issued = await kubectl(['create', 'token', serviceAccount, '-n', namespace]);
        return writeKubeconfig(`${namespace}.${serviceAccount}`, issued.trim());
      },
      async restart(whileDown) {
        await kill(api);
        await whileDown?.();
        await startApi();
      },
    };
  } catch (error) {
    await stop();
    throw error;
  }
}

function apiFlags(port: number, etcdUrl: string): string[] {
  return [
    `--etcd-servers=${etcdUrl}`,
    `--secure-port=${port}`,
    '--bind-address=127.0.0.1',
    '--advertise-address=127.0.0.1',
    // A loopback address is not a valid endpoint of the `kubernetes` Service.
    '--endpoint-reconciler-type=none',
    '--cert-dir=.',
    '--token-auth-file=tokens.csv',
    '--authorization-mode=RBAC',
    '--service-cluster-ip-range=10.96.0.0/16',
    '--service-account-issuer=https://kubernetes.default.svc',
    '--service-account-key-file=accounts.pub',
    '--service-account-signing-key-file=accounts.key',
    // It would refuse every pod, as nothing makes a namespace's default account.
    '--disable-admission-plugins=ServiceAccount',
  ];
}

async function writeCredentials(dir: string, token: string): Promise<void> {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  await writeFile(join(dir, 'accounts.pub'), publicKey.export({ type: 'spki', format: 'pem' }));
  await writeFile(join(dir, 'accounts.key'), privateKey.export({ type: 'sec1', format: 'pem' }));
  await writeFile(join(dir, 'tokens.csv'), `${token},admin,admin,system:masters\n`);
}

function logFile(dir: string, program: string): string {
  return join(dir, `${basename(program)}.log`);
}

function launch(dir: string, program: string, args: string[]): ChildProcess {
  const log = openSync(logFile(dir, program), 'a');
  // On Linux the kernel ends the server with its parent, even one that a test runner kills.
  const guard = existsSync('/usr/bin/setpriv') ? ['/usr/bin/setpriv', '--pdeathsig=KILL'] : [];
  const child = spawn('env', [...guard, program, ...args], { cwd: dir, stdio: ['ignore', log, log] });
  closeSync(log);
  programs.set(child, program);
  const end = (): boolean => child.kill('SIGKILL');
  process.once('exit', end);
  child.once('exit', () => process.off('exit', end));
  return child;
}

const programs = new WeakMap<ChildProcess, string>();

function hasEnded(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

function assertRunning(dir: string, child: ChildProcess): void {
  if (!hasEnded(child)) return;
  const program = programs.get(child)!;
  throw new Error(`${program} ended:\n${readFileSync(logFile(dir, program), 'utf8').slice(-3000)}`);
}

async function kill(child: ChildProcess | undefined): Promise<void> {
  if (!child || hasEnded(child)) return;
  child.kill('SIGKILL');
  await once(child, 'exit');
}

async function isOk(url: string, caFile: string, token: string): Promise<boolean> {
  if (!existsSync(caFile)) return false;
  const headers = { authorization: `Bearer ${token}` };
  return new Promise((resolve) => {
    get(url, { ca: readFileSync(caFile), headers, agent: false }, (response) => {
      resolve(response.resume().statusCode === 200);
    }).on('error', () => resolve(false));
  });
}
