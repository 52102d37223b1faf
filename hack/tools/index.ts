import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { envoy } from './envoy.ts';
import { goModuleFiles, goProgram } from './go.ts';
import { systemProgram } from './packages.ts';

const located = new Map<string, Promise<string>>();

/**
 * The path of an outside program: from PATH if a usable one is there, else from the cache,
 * building or installing it first if need be. Any number of processes may ask at once.
 */
export function tool(name: string): Promise<string> {
  const path = located.get(name) ?? locate(name);
  located.set(name, path);
  return path;
}

async function locate(name: string): Promise<string> {
  if (name === 'envoy') return envoy();
  const path = (await systemProgram(name)) ?? (await goProgram(name));
  if (path) return path;
  throw new Error(
    `Unknown tool "${name}". Add it to hack/tools/packages.ts, or add a Go module folder to hack/tools.`,
  );
}

/** The files of the Gateway API CRDs, at the version of the conformance suite. Apply them server-side. */
export async function gatewayApiCrds(channel: 'standard' | 'experimental'): Promise<string[]> {
  const folder = await goModuleFiles('conformance', 'sigs.k8s.io/gateway-api', `config/crd/${channel}`);
  const files = (await readdir(folder)).filter((file) => !/kustomization|_vap_/.test(file));
  return files.toSorted().map((file) => join(folder, file));
}
