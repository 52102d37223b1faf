import { expect, test } from 'vitest';
import { posting } from './gateway.testing.ts';

const tag = { type: 'string', maxLength: 3, xml: { name: 'tag' } };
const schema = {
  type: 'object',
  required: ['id'],
  properties: {
    id: { type: 'integer', maximum: 9, xml: { attribute: true } },
    name: { type: 'string', maxLength: 3, nullable: true, xml: { name: 'Name' } },
    sold: { type: 'boolean' },
    tags: { type: 'array', items: tag, xml: { wrapped: true } },
    photos: { type: 'array', items: { ...tag, xml: { name: 'photo' } } },
    owner: { type: 'object', required: ['id'], properties: { id: { type: 'integer' } } },
  },
};
const content = { '*/*': { schema } };

test('checks JSON under its other names', async () => {
  const { post } = await posting(content);
  for (const type of ['text/json', 'application/x-json', 'application/x-amz-json-1.1']) {
    expect([await post(type, '{"id":1}'), await post(type, '{"id":10}')]).toEqual(['200', '400 body.id']);
  }
});

test('checks XML by the hints of its schema', async () => {
  const { post } = await posting(content);
  const pet = (inner) => `<pet id="1">${inner}</pet>`;
  for (const [body, expected] of [
    [pet('<Name>007</Name><sold> 1 </sold><tags><tag>a</tag></tags><photo>a</photo><photo>b</photo>'), '200'],
    [
      `<?xml version="1.0" encoding="UTF-8"?><p:pet xmlns:p="urn:p">\n<!-- a --><p:id>1</p:id><tags/></p:pet>`,
      '200',
    ],
    [pet('<Name xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:nil="true"/><owner id="2"/>'), '200'],
    ['<pet/>', '400 body.id'],
    ['<pet id="10"><Name>ab<![CDATA[cd]]></Name><owner/></pet>', '400 body.id body.name body.owner.id'],
    [pet('<tags><tag>a</tag><tag>long</tag></tags><photo>long</photo>'), '400 body.tags[1] body.photos[0]'],
    [pet('<id>2</id>'), '400 body.id'],
    [pet('<Name>a<!-- -->b</Name>'), '400 body.name'],
    [pet('<Name><b>a</b></Name>'), '400 body.name'],
    [`<!DOCTYPE pet [<!ENTITY a "1">]>${pet('')}`, '400 body'],
    [`<?xml version="1.0" encoding="UTF-7"?>${pet('')}`, '400 body'],
    [pet('') + pet(''), '400 body'],
    [pet('<a>'.repeat(64) + '</a>'.repeat(64)), '400 body'],
    [pet('<a/>'.repeat(99_998)), '200'],
    [pet('<a/>'.repeat(99_999)), '400 body'],
  ]) {
    expect(await post('application/xml', body), body.slice(0, 200)).toBe(expected);
  }
  expect(await post('text/xml; charset=utf-8', '<pet id="x"/>')).toBe('400 body.id');
});

test('checks YAML, within bounds', async () => {
  const { post } = await posting(content);
  const doubling = Array.from({ length: 30 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`).join('\n');
  for (const [body, expected] of [
    ['# a pet\n---\nid: 1\ntags: &t [a, no]\nphotos: *t\nname:\n200: ok', '200'],
    ['id: 10\ntags:\n  - long', '400 body.id body.tags[0]'],
    ['id: 1\nid: 2', '400 body.id'],
    ['id: 07', '400 body.id'],
    ['id: 1\na: !!python/object:os.system x', '400 body.a'],
    ['id: 1\na: &a [*a]', '400 body.a[0]'],
    ['id: 1\n<<: {name: long}', '400 body'],
    ['id: 1\n---\nid: 10', '400 body'],
    ['id: [', '400 body'],
    [`id: 1\na0: &a0 x\n${doubling}`, '400 body'],
    [`id: 1\na: ${'['.repeat(63)}1${']'.repeat(63)}`, '200'],
    [`id: 1\na: ${'['.repeat(20_000)}`, '400 body'],
    [`id: 1\na: [${'1,'.repeat(20_000)}]`, '400 body'],
    [`id: 1\na: ${'x'.repeat(256 * 1024)}`, '413'],
  ]) {
    expect(await post('application/yaml', body), body.slice(0, 200)).toBe(expected);
  }
  expect(await post('text/x-yaml', 'id: x')).toBe('400 body.id');
});

test('lets a body pass unread only where the policy says so', async () => {
  const listed = { 'application/json': { schema }, 'application/cbor': { schema }, 'text/xml': { schema } };
  const outcomes = async (spec) => {
    const { post } = await posting(listed, spec);
    const statuses = [];
    for (const type of [...Object.keys(listed), 'application/zip'])
      statuses.push((await post(type, '{}')).slice(0, 3));
    return statuses.join();
  };
  expect(await outcomes({})).toBe('400,415,400,415');
  expect(await outcomes({ uncheckedContentTypes: ['application/*', 'Text/XML'] })).toBe('400,200,200,415');
});
