import { cp, mkdtempDisposable, readFile, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseDocument, stringify } from 'yaml';
import { tool } from '../tools/index.ts';
import { run } from '../tools/process.ts';
import { imageDigest, isLoopback, output, outputFolder, ROOT, setting, VERSION } from './settings.ts';

const NAMESPACE = 'sluice-system';

const helm = async (...args: string[]): Promise<string> => run(await tool('helm'), args);
const archive = (): string => output(`sluice-${VERSION}.tgz`);

async function setInFile(file: string, path: string[], value: unknown): Promise<void> {
  const document = parseDocument(await readFile(file, 'utf8'));
  document.setIn(path, value);
  await writeFile(file, document.toString());
}

/** It names the published image by tag, since a digest would override a user's `image.tag`. */
export async function packageChart(): Promise<void> {
  await using scratch = await mkdtempDisposable(join(tmpdir(), 'sluice-chart-'));
  await cp(join(ROOT, 'charts', 'sluice'), scratch.path, { recursive: true });
  for (const file of ['LICENSE', 'NOTICE']) await cp(join(ROOT, file), join(scratch.path, file));
  await setInFile(join(scratch.path, 'values.yaml'), ['image', 'repository'], setting('IMAGE'));
  await setInFile(join(scratch.path, 'Chart.yaml'), ['sources'], [setting('SOURCE_URL')]);
  await helm('package', scratch.path, `--destination=${outputFolder()}`);
}

/** Returns the pushed chart's reference, by digest. */
export async function pushChart(): Promise<string> {
  const charts = setting('CHARTS');
  const args = ['push', archive(), charts, `--plain-http=${isLoopback(charts)}`];
  // Helm's versions differ in the stream that they print the digest to.
  const printed = await run('sh', ['-c', '"$@" 2>&1', 'sh', await tool('helm'), ...args]);
  const digest = /sha256:[0-9a-f]{64}/.exec(printed)?.[0];
  if (!digest) throw new Error(`helm push printed no digest:\n${printed}`);
  return `${charts.replace('oci://', '')}/sluice@${digest}`;
}

/** The packaged chart with its defaults, for those who have no Helm. */
export async function writeManifest(): Promise<void> {
  const flags = [`--namespace=${NAMESPACE}`, `--set=image.digest=${imageDigest()}`];
  const objects = await helm('template', 'sluice', archive(), ...flags);
  const namespace = stringify({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: NAMESPACE } });
  await writeFile(output('install.yaml'), namespace + objects);
}
