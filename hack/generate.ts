// Writes the CRDs, the field reference, the editor schemas and Flux's health checks from the list of kinds.
// With --check, fails if they are stale.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { KINDS } from '../controller/kinds.ts';
import { toSchema } from '../crds/schema.ts';
import { chartValuesSchema } from './generate/chart-values.ts';
import { crdYaml, schemaFaults } from './generate/crd.ts';
import { editorSchemas } from './generate/editor-schemas.ts';
import { referencePage } from './generate/reference.ts';

const CRD_FOLDER = 'charts/sluice/files/crds';
const SCHEMA_FOLDER = 'schemas';

const FLUX_EXAMPLE = 'examples/flux/shop.yaml';

/** The file ends with a check of one kind, which each of the others repeats. Argo CD's takes a wildcard. */
function withFluxChecks(text: string): string {
  const written = text.replaceAll(/^.*<<: \*ready.*\n/gm, '');
  const others = KINDS.filter(({ kind }) => !written.includes(`  kind: ${kind}\n`));
  return written + others.map(({ kind }) => `    - {<<: *ready, kind: ${kind}}\n`).join('');
}

const { check } = parseArgs({ options: { check: { type: 'boolean' } } }).values;
process.chdir(join(import.meta.dirname, '..'));

const wanted = new Map(KINDS.map((crd) => [`${CRD_FOLDER}/${crd.plural}.yaml`, crdYaml(crd)]));
wanted.set('docs/reference.md', referencePage(KINDS));
wanted.set('charts/sluice/values.schema.json', chartValuesSchema());
wanted.set(FLUX_EXAMPLE, withFluxChecks(readFileSync(FLUX_EXAMPLE, 'utf8')));
for (const [name, text] of editorSchemas(KINDS)) wanted.set(`${SCHEMA_FOLDER}/${name}`, text);

const present = [CRD_FOLDER, SCHEMA_FOLDER]
  .filter((folder) => existsSync(folder))
  .flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`));
const stale = [...new Set([...wanted.keys(), ...present])].filter(
  (path) => !existsSync(path) || readFileSync(path, 'utf8') !== wanted.get(path),
);

const faults = KINDS.flatMap((crd) => schemaFaults(toSchema(crd.schema().spec), `${crd.kind} spec`));
if (check) {
  faults.push(...stale.map((path) => `${path} is stale: run \`make generate\``));
} else {
  for (const path of stale) {
    const content = wanted.get(path);
    mkdirSync(join(path, '..'), { recursive: true });
    if (content === undefined) rmSync(path);
    else writeFileSync(path, content);
  }
}
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
