import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'yaml';
import { digest } from '../tools/cache.ts';
import { gatewayApiCrds, tool } from '../tools/index.ts';
import { succeeds, waitFor } from '../tools/process.ts';
import { extractReleased } from '../tools/released.ts';
import { findEngine, kindCluster } from './kind.ts';
import { namespaceCluster } from './namespace.ts';
import {
  clusterName,
  execScript,
  inCluster,
  linkTools,
  repository,
  startDaemon,
  stateDir,
  stopDaemon,
  type Image,
} from './state.ts';

const engine = await findEngine();
const provider = engine ? kindCluster(engine) : namespaceCluster;
const readyMark = join(stateDir, 'ready');

export async function isUp(): Promise<boolean> {
  return existsSync(readyMark) && provider.isUp();
}

export async function up(): Promise<void> {
  if (await isUp()) return;
  await down();
  console.error(`Starting the cluster "${clusterName}" ${engine ? 'with kind' : 'in Linux namespaces'}.`);
  await mkdir(join(stateDir, 'images'), { recursive: true });
  await linkTools(['kubectl', 'helm']);
  await provider.create();
  startDaemon('load-balancer', execScript, [
    process.execPath,
    join(import.meta.dirname, 'load-balancer.ts'),
    stateDir,
  ]);
  await load(await provider.buildProgram('echo-basic:dev', await tool('echo-basic')));
  await publicImages([await bundledRedisImage()]);
  // No pod is admitted before its account exists.
  await waitFor('the default service account', () =>
    succeeds(execScript, ['kubectl', 'get', 'serviceaccount/default']),
  );
  await writeFile(readyMark, '');
}

export async function down(): Promise<void> {
  if (!existsSync(stateDir)) return;
  await stopDaemon('load-balancer', 'SIGTERM');
  await provider.remove();
  await rm(stateDir, { recursive: true });
}

/** Runs `work` with the cluster up, and removes the cluster afterwards unless it was up before. */
export async function withCluster(work: () => Promise<unknown>): Promise<void> {
  if (await isUp()) return void (await work());
  // An interrupt also reaches the program at work. That failure unwinds to the removal below.
  process.once('SIGINT', () => console.error('Interrupted. The cluster is being removed.'));
  try {
    await up();
    await work();
  } finally {
    await down();
  }
}

/** Builds `sluice:TAG`, and loads it if the cluster is up. */
export async function productImage(tag: string, checkout = repository): Promise<Image> {
  const image = await provider.buildProduct(`sluice:${tag}`, checkout);
  if (await isUp()) await load(image);
  return image;
}

/** Builds `sluice:released` from the released commit, with that commit's Dockerfile and libraries. */
export async function releasedImage(): Promise<Image> {
  const checkout = await mkdtemp(join(tmpdir(), 'sluice-released-'));
  try {
    extractReleased(checkout);
    return await productImage('released', checkout);
  } finally {
    await rm(checkout, { recursive: true });
  }
}

/** Loads a build of the product once more, as `sluice:TAG`. */
export async function loadAs(image: Image, tag: string): Promise<void> {
  await load(await provider.tag(image, `sluice:${tag}`));
}

/** Makes sure that pods can use these public images. */
export async function publicImages(names: string[]): Promise<void> {
  for (const image of await provider.standIns(names)) await load(image);
}

export async function installGatewayApi(channel: 'standard' | 'experimental'): Promise<void> {
  const crds = (await gatewayApiCrds(channel)).flatMap((file) => ['-f', file]);
  await inCluster('kubectl', ['apply', '--server-side', '--force-conflicts', ...crds]);
  await inCluster('kubectl', ['wait', '--for=condition=Established', '--timeout=2m', ...crds]);
}

async function bundledRedisImage(): Promise<string> {
  const values = await readFile(join(repository, 'charts', 'sluice', 'values.yaml'), 'utf8');
  return (parse(values) as { redis: { bundled: { image: string } } }).redis.bundled.image;
}

async function load(image: Image): Promise<void> {
  const mark = join(stateDir, 'images', digest(image.name));
  if ((await readFile(mark, 'utf8').catch(() => '')) === image.id) return;
  await provider.load(image);
  await writeFile(mark, image.id);
}
