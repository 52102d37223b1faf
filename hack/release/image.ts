import { randomUUID } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { tool } from '../tools/index.ts';
import { run } from '../tools/process.ts';
import { imageDigest, isLoopback, output, PLATFORMS, ROOT, setting, VERSION } from './settings.ts';

const git = async (...args: string[]): Promise<string> => (await run('git', args, { cwd: ROOT })).trim();

/** The Dockerfile runs nothing on the target's architecture, so this takes no emulator. */
export async function publishImage(): Promise<void> {
  const image = setting('IMAGE');
  const program = await tool('buildah');
  const buildah = (...args: string[]): Promise<string> => run(program, args, { show: true });
  const labels = {
    version: VERSION,
    source: setting('SOURCE_URL'),
    revision: await git('rev-parse', 'HEAD'),
    created: await git('log', '-1', '--format=%cI'),
  };
  const list = `localhost/sluice-release:${randomUUID()}`;
  await buildah('manifest', 'create', list);
  try {
    for (const platform of PLATFORMS) {
      await buildah(
        'build',
        '--layers',
        `--platform=${platform}`,
        `--manifest=${list}`,
        ...Object.entries(labels).map(([key, value]) => `--label=org.opencontainers.image.${key}=${value}`),
        ...(process.env.BUILD_FLAGS?.match(/\S+/g) ?? []),
        ROOT,
      );
    }
    const flags = [`--tls-verify=${!isLoopback(image)}`, `--digestfile=${output('image-digest.txt')}`];
    await buildah('manifest', 'push', '--all', ...flags, list, `docker://${image}:${VERSION}`);
  } finally {
    await buildah('manifest', 'rm', list);
  }
}

const sbomFile = (platform: string): string => output(`sbom-${platform.replace('/', '-')}.spdx.json`);

/** Of what the registry holds, which is what users get. */
export async function writeSboms(): Promise<void> {
  const image = `${setting('IMAGE')}@${imageDigest()}`;
  const env = { SYFT_CHECK_FOR_APP_UPDATE: 'false', SYFT_REGISTRY_INSECURE_USE_HTTP: `${isLoopback(image)}` };
  for (const platform of PLATFORMS) {
    const flags = [`--platform=${platform}`, `--output=spdx-json=${sbomFile(platform)}`];
    await run('syft', ['scan', `registry:${image}`, ...flags], { env, show: true });
    const { packages } = JSON.parse(await readFile(sbomFile(platform), 'utf8')) as {
      packages: { name: string }[];
    };
    if (!packages.some(({ name }) => name === 'undici')) {
      throw new Error(`${sbomFile(platform)} does not list the image's npm packages.`);
    }
  }
}

/** Signs with the workflow's identity, or with COSIGN_KEY, of which no public log is told. */
export async function cosign(command: string, ...args: string[]): Promise<void> {
  const key = process.env.COSIGN_KEY;
  if (!key && !process.env.ACTIONS_ID_TOKEN_REQUEST_URL) {
    throw new Error('Set COSIGN_KEY, or run in a GitHub workflow that has `id-token: write`.');
  }
  const flags = key ? [`--key=${key}`, '--use-signing-config=false', '--tlog-upload=false'] : [];
  await run('cosign', [command, '--yes', ...flags, ...args], { show: true });
}

export async function signImage(): Promise<void> {
  const image = `${setting('IMAGE')}@${imageDigest()}`;
  await cosign('sign', '--recursive', image);
  for (const platform of PLATFORMS) {
    await cosign('attest', '--type=spdxjson', `--predicate=${sbomFile(platform)}`, image);
  }
}
