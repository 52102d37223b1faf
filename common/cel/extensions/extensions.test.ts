import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { analyseExpression } from '../check.ts';
import { celEnvironment } from '../environment.ts';
import { compileProgram } from '../program.ts';

const many = (make) => Array.from({ length: 5000 }, (_, i) => make(i));
const claims = {
  groups: many((i) => `g${i}`),
  ids: many(Number),
  maps: many((i) => ({ i })),
  price: 2,
  mixed: [1, 'a'],
};
const input = { ip: '10.1.2.3', headers: () => new Map([['x', 'a'.repeat(16_000)]]), identity: { claims } };

function evaluate(source) {
  analyseExpression(source, 'any');
  return compileProgram(source)(input);
}

const page = readFileSync(new URL('../../../docs/expressions.md', import.meta.url), 'utf8');
const section = page.split('\n## ').find((text) => text.startsWith('Functions'));
const rows = Array.from(section.matchAll(/^\| (.+) \| `(.+)` \|$/gm), ([, names, example]) => ({
  names: Array.from(names.matchAll(/`(?:\w+\.)?(\w+)`/g), ([, name]) => name),
  example,
}));

test('the docs list every function, and no other', () => {
  const declared = celEnvironment()
    .getDefinitions()
    .functions.map(({ name }) => name);
  expect(new Set(rows.flatMap(({ names }) => names))).toEqual(new Set(declared));
});

test.each(rows)('the docs: $example', ({ names, example }) => {
  expect(names.filter((name) => !example.includes(`${name}(`))).toEqual([]);
  expect(evaluate(example)).toBe(true);
});

test.each([
  "cidr('10.0.0.0/8').containsIP(source.ip) && !cidr('::/0').containsIP(ip(source.ip))",
  "ip('::1') == ip('0::1') && ip('::1') != ip('::2') && ip('::1') in [ip('::1')]",
  "cidr('10.0.0.1/8') != cidr('10.0.0.1/8').masked() && !cidr('10.0.0.0/16').containsCIDR('10.0.0.0/8')",
  "!['::ffff:1.2.3.4', 'fe80::1%eth0', '01.2.3.4', '1.2.3', ''].exists(ip, isIP(ip))",
  "!['1.2.3.4/33', '1.2.3.4/08', '1.2.3.4'].exists(s, isCIDR(s)) && string(ip('::1.2.3.4')) == '::102:304'",
  "url('https://good.test@evil.test/').getHostname() == 'evil.test' && url('//evil.test/a').getHost() == 'evil.test'",
  "!['https://a:b:c/', '../a', '', '/%zz', 'https://a b/', 'https://a\\\\@b/', '/\\n'].exists(s, isURL(s))",
  "url('/a/../%2f#f').getEscapedPath() == '/a/../%2f' && url('/?a=%C3%A9+b&c;d&e').getQuery() == {'a': ['é b'], 'e': ['']}",
  "'😀a'.replace('', '-') == '-😀-a-' && 'ab'.replace('', '-', 2) == '-a-b' && 'a'.replace('a', '$&') == '$&'",
  "'a12😀'.findAll('[0-9]*') == ['', '12', ''] && 'aaa'.findAll('^a') == ['a'] && 'aaa'.findAll('a', 2).size() == 2",
  'sets.equivalent(identity.claims.groups, identity.claims.groups.reverse())',
  'identity.claims.ids.distinct().transformMap(i, n, n).size() == 5000',
  "identity.claims.mixed.indexOf('a') == 1 && identity.claims.groups.sort()[0] == 'g0'",
  'math.round(identity.claims.price) == 2.0 && sets.contains([1, 2u], [1.0, 2]) && [].sum() == 0',
  "identity.claims.exists(name, value, name == 'price' && value == 2)",
])('%s', (source) => {
  expect(evaluate(source)).toBe(true);
});

test.each([
  "request.headers.x.replace('a', request.headers.x).size()",
  "request.headers.x.split('').join(request.headers.x).size()",
  "request.headers.x.findAll('a*b|a').size()",
  ...['contains', 'indexOf', 'lastIndexOf', 'split'].map(
    (name) => `(request.headers.x + request.headers.x).${name}(request.headers.x + 'b')`,
  ),
  'lists.range(9000000000).size()',
  "lists.range(20).all(i, strings.quote(request.headers.x) != '')",
  "lists.range(20).all(i, request.headers.x.replace('', 'a', 1) != '')",
  'identity.claims.maps.distinct().size()',
  'identity.claims.ids.all(i, a, identity.claims.ids.all(j, b, true)) || true',
  "identity.claims.ids.all(i, request.headers[?'x'].orValue('').startsWith('a'))",
  "'%.101f'.format([1.0])",
  "base64.decode('a-b_').size()",
  'identity.claims.mixed.sort()',
  'identity.claims.price.reverse()',
  'isIP(identity.claims.price)',
  '[1, 2].slice(1, 3)',
  '[].min()',
  '[9223372036854775807, 1].sum()',
  "[1, 2].transformMapEntry(i, n, {'a': n})",
])('%s is an error', (source) => {
  expect(evaluate(source)).toBeUndefined();
});

test.each([
  ["cidr('10.0.0/8').containsIP(source.ip)", /cidr\(\) takes a range/],
  ["request.path.find(request.host) == ''", /find\(\) takes a string literal/],
  ["request.path.findAll('(?=a)') == []", /not usable RE2/],
  ['[1].all(a, a, true)', /a name of its own/],
  ['request.path.all(i, c, true)', /takes a list or a map/],
  ["ip(source.ip).text == ''", /No such key/],
])('%s is refused', (source, message) => {
  expect(() => analyseExpression(source, 'bool')).toThrow(message);
});
