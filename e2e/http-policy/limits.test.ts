import { expect, test } from 'vitest';
import { compile, computes, onShop, startSite } from './site.testing.ts';

test('a body has up to 1 MiB and 64 expressions', async () => {
  const answering = (page) => [
    { kind: 'ConfigMap', metadata: { name: 'pages' }, data: { page } },
    onShop({ respond: { body: { configMapRef: { name: 'pages', key: 'page' } } } }),
  ];
  const site = await startSite(answering('a'.repeat(2 ** 20)));
  expect((await site.get()).text).toHaveLength(2 ** 20);
  await site.apply(answering('{{1}}'.repeat(64)));
  expect((await site.get()).text).toBe('1'.repeat(64));
  for (const page of ['a'.repeat(2 ** 20 + 1), '{{1}}'.repeat(65)]) {
    const { problems } = compile(answering(page)).reports.get('HTTPPolicy/default/shop');
    expect(problems[0].field).toBe('spec.respond.body');
  }
});

test('a value has up to 8,192 characters, and a log field 1,024', async () => {
  const expression = 'request.query.q';
  const site = await startSite([
    onShop({
      response: computes({ q: expression }),
      respond: { body: { inline: `{{${expression}}}` } },
      accessLog: { fields: [{ name: 'q', expression }] },
    }),
  ]);
  const q = 'a'.repeat(8192);
  expect(await site.get(`/shop?q=${q}`)).toMatchObject({ text: q, headers: { q } });
  const { text, headers } = await site.get(`/shop?q=${q}a`);
  expect([text, headers.q]).toEqual(['', undefined]);
  expect((await site.record()).fields.q).toHaveLength(1024);
});
