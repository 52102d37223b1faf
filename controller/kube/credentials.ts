import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { RequestOptions } from 'node:https';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { formatHostPort } from '../../common/net/address.ts';
import { type ExecConfig, ExecPlugin } from './exec-plugin.ts';

const POD_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const HOME_KUBECONFIG = join(homedir(), '.kube', 'config');

export interface Credentials {
  headers: Record<string, string>;
  tls: Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'rejectUnauthorized' | 'servername'>;
  /** Since the epoch. */
  expiresAt?: number | undefined;
}

export interface Cluster {
  server: string;
  /** The pod's namespace, or the one that the kubeconfig's context names. */
  namespace: string;
  proxyUrl?: string | undefined;
  /** Asked again and again, as tokens and certificates rotate. */
  credentials(): Promise<Credentials>;
  /** The API server answered 401. */
  onRefused?(): void;
}

/** Looks where kubectl does: the given file, `$KUBECONFIG`, `~/.kube/config`, then the pod's account. */
export async function findCluster(kubeconfig?: string, context?: string): Promise<Cluster> {
  const { KUBECONFIG, KUBERNETES_SERVICE_HOST, KUBERNETES_SERVICE_PORT = '443' } = process.env;
  if (kubeconfig || context || KUBECONFIG || existsSync(HOME_KUBECONFIG)) {
    return fromKubeconfig(kubeconfig, context);
  }
  if (KUBERNETES_SERVICE_HOST) return fromPod(KUBERNETES_SERVICE_HOST, KUBERNETES_SERVICE_PORT);
  throw new Error('No cluster is configured. Pass --kubeconfig, set KUBECONFIG, or run in a pod.');
}

/** Three files are all that a pod needs, which spares it the memory of the client library. */
async function fromPod(host: string, port: string): Promise<Cluster> {
  const read = async (name: string): Promise<string> =>
    (await readFile(join(POD_ACCOUNT, name), 'utf8')).trim();
  return {
    server: `https://${formatHostPort({ host, port: Number(port) })}`,
    namespace: await read('namespace'),
    credentials: async () => ({
      headers: { authorization: `Bearer ${await read('token')}` },
      tls: { ca: await read('ca.crt') },
    }),
  };
}

async function fromKubeconfig(file: string | undefined, context: string | undefined): Promise<Cluster> {
  const { KubeConfig } = await import('@kubernetes/client-node/dist/config.js');
  const config = new KubeConfig();
  try {
    if (file) config.loadFromFile(file);
    else config.loadFromDefault();
  } catch (error) {
    // A YAML error goes on to quote the file, which holds credentials.
    const [summary] = (error as Error).message.split('\n');
    throw new Error(`The kubeconfig cannot be read: ${summary}`);
  }
  if (context !== undefined) {
    if (!config.getContextObject(context)) throw new Error(`The kubeconfig has no context ${context}.`);
    config.setCurrentContext(context);
  }
  const cluster = config.getCurrentCluster();
  if (!cluster) throw new Error('The kubeconfig has no current context. Run `kubectl config use-context`.');
  const files = file ? [file] : (process.env.KUBECONFIG || HOME_KUBECONFIG).split(delimiter);
  const user = config.getCurrentUser();
  const { entry, folder } = await findEntry(files, 'user', user?.name);
  const tokenFile = entry?.tokenFile && resolve(folder, entry.tokenFile);
  // As in kubectl, a credential in the file goes before the plugin.
  const hasOwn = tokenFile || user?.token || user?.username || user?.certData || user?.certFile;
  const plugin =
    entry?.exec && !hasOwn
      ? new ExecPlugin(entry.exec, folder, await clusterInfo(files, cluster.name))
      : undefined;
  if (entry?.exec) config.users = config.users.map((each) => ({ ...each, exec: undefined }));

  return {
    server: cluster.server,
    namespace: config.getContextObject(config.getCurrentContext())?.namespace ?? 'default',
    proxyUrl: cluster.proxyUrl,
    onRefused: () => plugin?.forget(),
    async credentials() {
      const options: RequestOptions = {};
      await config.applyToHTTPSOptions(options);
      const { ca, rejectUnauthorized, servername, auth } = options;
      const issued = await plugin?.credential();
      const cert = issued?.clientCertificateData || options.cert;
      const key = issued?.clientKeyData || options.key;
      const headers = { ...(options.headers as Record<string, string> | undefined) };
      if (auth) headers.Authorization = `Basic ${Buffer.from(auth).toString('base64')}`;
      if (tokenFile) headers.Authorization = `Bearer ${(await readFile(tokenFile, 'utf8')).trim()}`;
      if (issued?.token) headers.Authorization = `Bearer ${issued.token}`;
      return {
        headers,
        tls: { ca, cert, key, rejectUnauthorized, servername },
        expiresAt: issued?.expiresAt,
      };
    },
  };
}

interface Entries {
  user: { tokenFile?: string; exec?: ExecConfig };
  cluster: {
    'certificate-authority'?: string;
    'certificate-authority-data'?: string;
    extensions?: { name: string; extension: unknown }[];
  };
}

/** An entry as it is written, with its file's folder. The library drops `tokenFile`, extensions and the folder. */
async function findEntry<Kind extends keyof Entries>(
  files: string[],
  kind: Kind,
  wanted: string | undefined,
): Promise<{ entry?: Entries[Kind]; folder: string }> {
  const { parse } = await import('yaml');
  for (const file of files.filter((path) => existsSync(path))) {
    const config = parse(await readFile(file, 'utf8')) as Record<
      string,
      ({ name: string } & Partial<Entries>)[] | undefined
    > | null;
    const found = config?.[`${kind}s`]?.find(({ name }) => name === wanted);
    if (found) return { entry: found[kind] as Entries[Kind] | undefined, folder: dirname(file) };
  }
  return { folder: '.' };
}

/** The cluster as an exec plugin is told of it. */
async function clusterInfo(files: string[], name: string): Promise<object> {
  const { entry = {}, folder } = await findEntry(files, 'cluster', name);
  const { 'certificate-authority': caFile, extensions, ...rest } = entry;
  return {
    ...rest,
    ...(caFile && { 'certificate-authority-data': await readFile(resolve(folder, caFile), 'base64') }),
    config: extensions?.find((each) => each.name === 'client.authentication.k8s.io/exec')?.extension,
  };
}
