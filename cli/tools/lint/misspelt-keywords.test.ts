import { expect, test } from 'vitest';
import { load } from '../../../controller/sources/files/testing/files.ts';
import { misspeltKeywordWarnings } from './misspelt-keywords.ts';

async function warnings(field, document) {
  const spec = { [field]: { configMapRef: { name: 'a', key: 'doc' } } };
  const metadata = { name: 'a' };
  const objects = [
    { apiVersion: 'gateway.sluice.dev/v1alpha1', kind: 'ValidationPolicy', metadata, spec },
    { apiVersion: 'v1', kind: 'ConfigMap', metadata, data: { doc: JSON.stringify(document) } },
  ];
  return misspeltKeywordWarnings(await load(JSON.stringify(objects))).map(({ message }) => message);
}

test('a misspelt keyword is placed, even under a property that is named like a keyword', async () => {
  expect(await warnings('jsonSchema', { properties: { default: { anyOf: [{ maxlength: 3 }] } } })).toEqual([
    'At #/properties/default/anyOf/0, "maxlength" is not a keyword, so it checks nothing; did you mean maxLength?',
  ]);
});

test('names, data and real keywords are left alone', async () => {
  const real = `$schema $id $defs $anchor $comment $dynamicRef $dynamicAnchor title description nullable readOnly
    writeOnly deprecated not if then else contentMediaType contentEncoding contentSchema name in style explode
    allowEmptyValue allowReserved summary operationId get put post delete options head patch trace openapi id`;
  const schema = {
    ...Object.fromEntries(real.split(/\s+/).map((keyword) => [keyword, true])),
    properties: { item: { example: { typo: 1 } }, types: { 'x-type': 1 } },
  };
  expect(await warnings('openAPI', { components: { schemas: { Item: schema } } })).toEqual([]);
});
