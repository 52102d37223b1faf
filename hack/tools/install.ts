// Obtains groups of programs ahead of their use, so that no test spends its deadline on a build.
import { gatewayApiCrds, tool } from './index.ts';
import { main } from './process.ts';

// The programs of the cluster itself depend on its kind, so hack/cluster obtains those.
const cluster = ['kubectl', 'helm', 'echo-basic'];
const groups: Record<string, string[]> = {
  test: [
    'redis-server',
    'h2load',
    'h2spec',
    'curl',
    'chromium',
    'etcd',
    'kube-apiserver',
    'kubectl',
    'helm',
    'opa',
    'dex',
    'openssl',
    'prometheus',
    'promtool',
    'tinyproxy',
  ],
  e2e: [...cluster, 'curl', 'flux-apply', 'argocd-health'],
  conformance: [...cluster, 'conformance'],
  bench: ['wrk', 'bench-traffic', 'openssl', 'redis-server', 'haproxy', 'nginx', 'envoy'],
};

const channels = ['standard', 'experimental'] as const;

async function install(name: string): Promise<void> {
  const channel = channels.find((candidate) => name === `${candidate}-crds`);
  // With commas between them, as `kubectl apply -f` takes several files.
  if (channel) return console.log((await gatewayApiCrds(channel)).join(','));
  const group = groups[name];
  if (!group) return console.log(await tool(name));
  for (const program of group) await tool(program);
  if (group.includes('kubectl')) await Promise.all(channels.map(gatewayApiCrds));
}

await main(async () => {
  const names = process.argv.slice(2);
  if (names.length === 0) {
    throw new Error(
      `Name a group (${Object.keys(groups).join(', ')}), or what to print the path of: a program, standard-crds or experimental-crds.`,
    );
  }
  for (const name of names) await install(name);
});
