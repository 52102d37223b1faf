import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { RequestOptions } from 'node:https';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import { formatHostPort } from '../../common/net/address.ts';

const POD_ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const HOME_KUBECONFIG = join(homedir(), '.kube', 'config');

export interface Credentials {
  headers: Record<string, string>;
  tls: Pick<ConnectionOptions, 'ca' | 'cert' | 'key' | 'rejectUnauthorized' | 'servername'>;
}

export interface Cluster {
  server: string;
  /** The pod's namespace, or the one that the kubeconfig's context names. */
  namespace: string;
  proxyUrl?: string | undefined;
  /** Asked again and again, as tokens and certificates rotate. */
  credentials(): Promise<Credentials>;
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
  const tokenFile = await findTokenFile(files, config.getCurrentUser()?.name);

  return {
    server: cluster.server,
    namespace: config.getContextObject(config.getCurrentContext())?.namespace ?? 'default',
    proxyUrl: cluster.proxyUrl,
    async credentials() {
      const options: RequestOptions = {};
      await config.applyToHTTPSOptions(options);
      const { ca, cert, key, rejectUnauthorized, servername, auth } = options;
      const headers = { ...(options.headers as Record<string, string> | undefined) };
      if (auth) headers.Authorization = `Basic ${Buffer.from(auth).toString('base64')}`;
      if (tokenFile) headers.Authorization = `Bearer ${(await readFile(tokenFile, 'utf8')).trim()}`;
      return { headers, tls: { ca, cert, key, rejectUnauthorized, servername } };
    },
  };
}

/** The library skips a user's `tokenFile`, and would go on with no credentials at all. */
async function findTokenFile(files: string[], userName: string | undefined): Promise<string | undefined> {
  const { parse } = await import('yaml');
  for (const file of files.filter((path) => existsSync(path))) {
    const config = parse(await readFile(file, 'utf8')) as {
      users?: { name: string; user?: { tokenFile?: string } }[];
    } | null;
    const entry = config?.users?.find(({ name }) => name === userName);
    if (entry) return entry.user?.tokenFile && resolve(dirname(file), entry.user.tokenFile);
  }
  return undefined;
}
