import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { ADDITIONS, Capabilities } from '../../../../common/config/capabilities.ts';
import { compileValidationPolicy } from '../../../../controller/features/validation/policy.ts';
import { Faults } from '../faults.ts';
import { Evaluation } from './evaluation.ts';
import { Schemas } from './schemas.ts';

const compile = (schema) => compileValidationPolicy({ jsonSchema: { inline: JSON.stringify(schema) } });

function passes(schema, text) {
  const { schemas, root } = compile(schema).jsonSchema;
  return new Evaluation(new Schemas(schemas), new Faults(), text.length).validate(root, text, ['body']);
}

test.each(
  [
    [z.regexes.email.source, 'ann.lee@example.com', 'ann..lee@example.com'],
    [String.raw`^(?!\.)(?!.*\.\.)[\w.]+@[\w-.]+$`, 'a.b@c-d.e', '.a@b'],
    [z.regexes.duration.source, 'P1DT2H', 'P1DT'],
    [z.regexes.hostname.source, 'a.example.com', 'a-.example.com'],
    ['^[a-z-]+(?<!-)$', 'a-b', 'a-'],
    ['^.{1,2048}$', '😀'.repeat(2048), 'a'.repeat(2049)],
    ['^[a-z]{0,2147483647}$', 'a'.repeat(500_000), 'A'],
    ['^(?:[a-z]{1,100},){1,500}$', 'ab,'.repeat(500), 'ab,'.repeat(501)],
    ['^(?:(?!--).)*$', 'a-'.repeat(50_000), 'a--'],
    [String.raw`^\p{Letter}+\P{Script=Greek}$`, 'Zoë', 'Zoλ'],
    [String.raw`^(['"]).*\1$`, '"a"', `"a'`],
    [String.raw`^(?<q>a|b)\k<q>$`, 'bb', 'ak<q>'],
    [String.raw`^[\u0020-\uD7FF\uD800\uDC00-\uDBFF\uDFFF]{1,2000}$`, 'a😀', '\n'],
    [String.raw`\A(?i)(?!aws:)[\p{Alnum}\_:]++\Z`, 'Ab_1', 'AWS:a'],
    [String.raw`^\p{IsLatin}\p{XDigit}\p{Punct}$`, 'éf[', 'ég['],
    [String.raw`^[\p{Print}&&[^|:/]]+$`, 'a b', 'a:b'],
    ['^[^]$', '\n', 'ab'],
    [String.raw`^a\sb[\s-z]\S$`, 'a\u3000b-c', 'a b-\u00a0'],
    ['^.$', 'a', '\r'],
  ].map(([pattern, good, bad]) => ({ pattern, good, bad })),
)('$pattern', ({ pattern, good, bad }) => {
  expect([passes({ pattern }, good), passes({ pattern }, bad)]).toEqual([true, false]);
});

test('both engines agree with V8', async () => {
  const atoms = String.raw`a b 😀 . \s \S \w [^a] [a-c😀] [^\S\n] \p{Letter} (?:\1) (?:^) (?:$) (?:\b)`.split(
    ' ',
  );
  const { choice } = fc.letrec((tie) => ({
    atom: fc.oneof(
      { maxDepth: 3, depthSize: 'small' },
      { weight: 3, arbitrary: fc.constantFrom(...atoms) },
      {
        weight: 2,
        arbitrary: fc
          .tuple(fc.constantFrom('', '?:', '?=', '?!', '?<=', '?<!'), tie('choice'))
          .map(([kind, body]) => `(?:(${kind}${body}))`),
      },
    ),
    term: fc.tuple(tie('atom'), fc.constantFrom('', '', '', '*', '+', '?', '*?', '+?', '{2}', '{1,2}')),
    choice: fc
      .array(fc.array(tie('term'), { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 2 })
      .map((options) => options.map((terms) => terms.flat().join('')).join('|')),
  }));
  const text = fc.string({ unit: fc.constantFrom(...'aab😀\u00a0\r'), maxLength: 5 });
  await fc.assert(
    fc.property(choice, fc.array(text, { minLength: 6 }), (body, texts) => {
      const pattern = `^(a|b*)(?:${body})$`;
      const { schemas, root } = compile({ pattern }).jsonSchema;
      const run = new Evaluation(new Schemas(schemas), new Faults(), 1e6);
      const expected = texts.map((each) => new RegExp(pattern, 'u').test(each));
      expect(texts.map((each) => run.validate(root, each, ['body'], true))).toEqual(expected);
    }),
    { seed: 16, numRuns: 600 },
  );
});

test.each(
  [
    ['^(?=a)(a+)+$', `${'a'.repeat(100)}!`],
    ['(?=(?:){999999999})', ''],
    ['^(?=a)(?:a|b)*$', 'a'.repeat(1_000_000)],
  ].map(([pattern, text]) => ({ pattern, text })),
)('$pattern runs out of work, even under "not"', ({ pattern, text }) => {
  for (const schema of [{ pattern }, { not: { pattern } }]) {
    expect(() => passes(schema, text)).toThrow(
      expect.objectContaining({ problem: expect.objectContaining({ code: 'too_complex' }) }),
    );
  }
});

test.each([
  '(?=a)[b-a]',
  '(?=a)\\2',
  '\\p{Nonsense}',
  '(?=a)*{2}',
  '(?=a)\\h',
  '(?=a)[[:alpha:]]',
  '(?=a)[a',
])('%s is refused', (pattern) => expect(() => compile({ pattern })).toThrow(/write an ECMAScript pattern/));

test('only a pattern that RE2 cannot run closes an older proxy', () => {
  const kindFor = (schema, named = []) =>
    new Capabilities(named).restrict({
      type: 'policy',
      id: 'p',
      kind: 'ValidationPolicy',
      config: compile(schema),
    })[0].kind;
  expect(kindFor({ pattern: '^\\s+$', patternProperties: { a: true } })).toBe('ValidationPolicy');
  expect(kindFor({ pattern: '(?=a)' }, ADDITIONS)).toBe('ValidationPolicy');
  expect(kindFor({ pattern: '(?=a)' })).toBe('Broken');
  expect(kindFor({ patternProperties: { '(?=a)': true } })).toBe('Broken');
});
