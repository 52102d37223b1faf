// Writes the CRDs, the field reference and the editor schemas from crds/. With --check, fails if they are stale.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { CRDS } from '../crds/index.ts';
import { toSchema } from '../crds/to-schema.ts';
import { chartValuesSchema } from './generate/chart-values.ts';
import { crdYaml, schemaFaults } from './generate/crd.ts';
import { editorSchemas } from './generate/editor-schemas.ts';
import { referencePage } from './generate/reference.ts';

const CRD_FOLDER = 'charts/sluice/files/crds';
const SCHEMA_FOLDER = 'schemas';

const { check } = parseArgs({ options: { check: { type: 'boolean' } } }).values;
process.chdir(join(import.meta.dirname, '..'));

const wanted = new Map(CRDS.map((crd) => [`${CRD_FOLDER}/${crd.plural}.yaml`, crdYaml(crd)]));
wanted.set('docs/reference.md', referencePage(CRDS));
wanted.set('charts/sluice/values.schema.json', chartValuesSchema());
for (const [name, text] of editorSchemas(CRDS)) wanted.set(`${SCHEMA_FOLDER}/${name}`, text);

const present = [CRD_FOLDER, SCHEMA_FOLDER]
  .filter((folder) => existsSync(folder))
  .flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`));
const stale = [...new Set([...wanted.keys(), ...present])].filter(
  (path) => !existsSync(path) || readFileSync(path, 'utf8') !== wanted.get(path),
);

const faults = CRDS.flatMap((crd) => schemaFaults(toSchema(crd.spec), `${crd.kind} spec`));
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
