import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { referencesOf } from './references.ts';

test('every field of our kinds that names a key of a Secret or a ConfigMap is found', () => {
  const fields = new Set();
  for (const file of globSync(join(import.meta.dirname, '../../../schemas/*.json'))) {
    JSON.parse(readFileSync(file, 'utf8'), (field, schema) => {
      if (field.endsWith('Ref') && schema.properties?.name && schema.properties.key) fields.add(field);
      return schema;
    });
  }
  expect(fields).toContain('clientIDRef');
  const isFound = (field) => referencesOf({ metadata: {}, spec: { [field]: { name: 'a' } } }).length > 0;
  expect([...fields].filter((field) => !isFound(field))).toEqual([]);
});
