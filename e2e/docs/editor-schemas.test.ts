import { globSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { KINDS } from '../../controller/kinds.ts';
import { GROUP } from '../../crds/names.ts';
import { ROOT } from '../testing/sluice.ts';

const read = (path: string) => readFileSync(join(ROOT, path), 'utf8');

const ajv = new Ajv({ validateFormats: false });
for (const name of readdirSync(join(ROOT, 'schemas')))
  ajv.addSchema(JSON.parse(read(`schemas/${name}`)), name);

function faults(object: object, file = 'sluice.json'): string {
  return ajv.validate(file, object) ? '' : ajv.errorsText();
}

const blocks = globSync(['*.md', 'docs/**/*.md'], { cwd: ROOT }).flatMap((page) =>
  Array.from(read(page).matchAll(/^```yaml\n([^]*?)^```/gm), ([, text]) => text),
);
const objects = [...globSync('examples/**/*.yaml', { cwd: ROOT }).map(read), ...blocks]
  .flatMap((text) => parseAllDocuments(text, { merge: true }))
  .map((document) => document.toJS());

test('every object in the examples and the docs is accepted, whatever its project', () => {
  expect(objects.map(({ kind }) => kind)).toEqual(expect.arrayContaining(['HTTPRoute', 'Deployment']));
  for (const object of objects) expect(faults(object), JSON.stringify(object)).toBe('');
});

test.each(KINDS.map(({ kind }) => kind))('an unknown field or kind is refused in place of %s', (kind) => {
  const object = objects.find((each) => each.kind === kind && each.apiVersion.startsWith(GROUP));
  for (const file of ['sluice.json', `${kind.toLowerCase()}.json`]) {
    expect(faults(object, file)).toBe('');
    expect(faults({ ...object, spce: {} }, file)).toContain('additional properties');
    expect(faults({ ...object, spec: { ...object.spec, typo: 1 } }, file)).toContain('additional properties');
    expect(faults({ ...object, kind: `${kind}s` }, file)).toContain('data/kind');
  }
});

test('a mistake inside a list is refused', () => {
  const policy = objects.find(({ kind, spec }) => kind === 'RateLimitPolicy' && spec.limits[0].window);
  const changed = (fields: object) => ({
    ...policy,
    spec: { limits: [{ ...policy.spec.limits[0], ...fields }] },
  });
  expect(faults(changed({}))).toBe('');
  expect(faults(changed({ brust: 5 }))).toContain('data/spec/limits/0 must NOT have additional properties');
  expect(faults(changed({ window: 'a minute' }))).toContain('data/spec/limits/0/window');
});
