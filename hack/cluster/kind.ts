import { cp, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { tool } from '../tools/index.ts';
import { run, succeeds } from '../tools/process.ts';
import { clusterName, qualified, stateDir, type Image, type Provider } from './state.ts';

export async function findEngine(): Promise<string | undefined> {
  for (const engine of ['docker', 'podman']) if (await succeeds(engine, ['info'])) return engine;
  return undefined;
}

export function kindCluster(engine: string): Provider {
  const node = `${clusterName}-control-plane`;
  // Our own kubeconfig, so that the user's is never touched.
  const env = { KIND_EXPERIMENTAL_PROVIDER: engine, KUBECONFIG: join(stateDir, 'kubeconfig') };
  const kind = async (...args: string[]): Promise<string> =>
    run(await tool('kind'), [...args, `--name=${clusterName}`], { env, show: true });
  const inspect = async (kindOf: string, name: string, field: string): Promise<string> =>
    (await run(engine, [kindOf, 'inspect', `--format={{${field}}}`, name])).trim();

  async function build(name: string, context: string): Promise<Image> {
    const full = qualified(name);
    await run(engine, ['build', `--tag=${full}`, context], { show: true });
    return { name: full, id: await inspect('image', full, '.Id') };
  }

  return {
    async create() {
      if (process.platform !== 'linux') {
        throw new Error(
          "The cluster tests join the node's network namespace, so they need Linux. Use a virtual machine.",
        );
      }
      await kind('create', 'cluster', '--wait=5m', `--config=${join(import.meta.dirname, 'kind.yaml')}`);
      await writeFile(join(stateDir, 'node.pid'), await inspect('container', node, '.State.Pid'));
      // Commands run on the node's own network, where the published port does not exist.
      const server = ['config', 'set-cluster', `kind-${clusterName}`, '--server=https://127.0.0.1:6443'];
      await run(await tool('kubectl'), server, { env });
    },
    isUp: async () => (await inspect('container', node, '.State.Running').catch(() => '')) === 'true',
    async remove() {
      await kind('delete', 'cluster');
    },
    buildProduct: build,
    buildProgram: (name, program) =>
      inTemporaryFolder(async (context) => {
        await cp(program, join(context, 'program'));
        const recipe = 'FROM scratch\nCOPY program /\nUSER 65532:65532\nENTRYPOINT ["/program"]\n';
        await writeFile(join(context, 'Dockerfile'), recipe);
        return build(name, context);
      }),
    standIns: () => Promise.resolve([]),
    async tag(image, name) {
      await run(engine, ['tag', image.name, qualified(name)]);
      return { id: image.id, name: qualified(name) };
    },
    load: (image) =>
      inTemporaryFolder(async (folder) => {
        const archive = join(folder, 'image.tar');
        await run(engine, ['save', `--output=${archive}`, image.name]);
        await kind('load', 'image-archive', archive);
      }),
  };
}

async function inTemporaryFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'sluice-image-'));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true });
  }
}
