import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..', '..');
export const { version: VERSION } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as {
  version: string;
};
export const PLATFORMS = ['linux/amd64', 'linux/arm64'];

/** No name has a default, so that nothing is ever published to a place that was not asked for. */
const REQUIRED = {
  TAG: [/^v\d/, `the release's tag, v${VERSION}`],
  IMAGE: [/^(localhost|[\w-]+[.:][\w.:-]+)(\/[\w.-]+)+$/, 'a repository with its registry and no tag'],
  CHARTS: [/^oci:\/\/[\w.:-]+(\/[\w.-]+)+$/, 'the oci:// address under which the chart goes'],
  SOURCE_URL: [/^https?:\/\/\S+$/, "the address of the source's repository"],
  NPM_PACKAGE: [/^(@[\w.-]+\/)?[\w.-]+$/, "the npm package's name"],
  NPM_REGISTRY: [/^https?:\/\/\S+$/, "the npm registry's address"],
} as const;

export function setting(name: keyof typeof REQUIRED): string {
  const [pattern, meaning] = REQUIRED[name];
  const value = process.env[name] ?? '';
  if (!pattern.test(value)) throw new Error(`Set ${name} to ${meaning}.`);
  // GitHub's names may have capitals, which registries refuse.
  return ['IMAGE', 'CHARTS', 'NPM_PACKAGE'].includes(name) ? value.toLowerCase() : value;
}

/** Finds a mistake before anything is published. */
export function checkSettings(): void {
  for (const name of Object.keys(REQUIRED)) setting(name as keyof typeof REQUIRED);
  if (setting('TAG') !== `v${VERSION}`) {
    throw new Error(`The tag is ${setting('TAG')}, but package.json has version ${VERSION}.`);
  }
}

/** Only such a registry is spoken to without TLS. */
export const isLoopback = (reference: string): boolean =>
  /^(oci:\/\/)?(localhost|127\.0\.0\.1)(:\d+)?\//.test(reference);

export const outputFolder = (): string => process.env.RELEASE_DIR || join(ROOT, 'release');
export const output = (name: string): string => join(outputFolder(), name);

/** The digest of the image that was pushed. Later steps name it, as a tag can be moved. */
export function imageDigest(): string {
  try {
    return readFileSync(output('image-digest.txt'), 'utf8').trim();
  } catch {
    throw new Error('No image has been pushed. Run `make release-image` first.');
  }
}
