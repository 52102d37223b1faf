// Obtains groups of programs ahead of their use, so that no test spends its deadline on a build.
import { gatewayApiCrds, tool } from './index.ts';
import { main } from './process.ts';

// The programs of the cluster itself depend on its kind, so hack/cluster obtains those.
const cluster = ['kubectl', 'helm', 'echo-basic'];
const groups: Record<string, string[]> = {
  test: ['redis-server', 'h2load', 'curl', 'chromium', 'etcd', 'kube-apiserver', 'kubectl', 'helm', 'opa'],
  e2e: [...cluster, 'curl', 'flux-apply', 'argocd-health'],
  conformance: [...cluster, 'conformance', 'coredns'],
  bench: ['wrk', 'redis-server', 'haproxy', 'nginx', 'envoy'],
};

await main(async () => {
  const names = process.argv.slice(2);
  if (names.length === 0) throw new Error(`Name a program or a group: ${Object.keys(groups).join(', ')}`);
  for (const name of names) {
    const group = groups[name];
    if (!group) console.log(await tool(name));
    for (const program of group ?? []) await tool(program);
    if (group?.includes('kubectl')) {
      await gatewayApiCrds('standard');
      await gatewayApiCrds('experimental');
    }
  }
});
