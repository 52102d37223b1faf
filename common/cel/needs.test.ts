import { expect, test } from 'vitest';
import { analyseExpression } from './check.ts';
import { compileProgram } from './program.ts';
import { REPLY_VARIABLES } from './variables.ts';

const analyse = (source) => analyseExpression(source, 'any', undefined, REPLY_VARIABLES);

test.each([
  ["request.path + identity.subject + 'route.name'", []],
  ['identity.claims.routes.exists(route, route.path == request.path)', []],
  ["cel.bind(error, {'a': 1}, error.a)", []],
  ['[request].all(r, r.path == "/")', []],
  ['[request].all(r, r.id == "/")', ['cel:request.id']],
  ['cel.bind(route, route.name, route)', ['cel:route.name']],
  ["has(consumer.key) && 'a' in route.labels", ['cel:consumer.key', 'cel:route.labels']],
  ["request.path.replace('a', 'b').contains('c')", ['cel:replace()']],
  ["sets.contains(identity.scopes, ['a'])", ['cel:contains()']],
  [
    "identity.scopes.indexOf('a') + identity.claims.ids.lastIndexOf(1)",
    ['cel:indexOf()', 'cel:lastIndexOf()'],
  ],
  ["request.path.indexOf('a') + identity.claims.name.indexOf('a')", []],
  ["identity.scopes.all(sets, sets.contains('a'))", []],
  ['request.query.all(route, error, route == error)', ['cel:all()']],
  ['identity.scopes.sortBy(route, route)', ['cel:sortBy()']],
  ['request.query.all(k, v, v == route.name)', ['cel:all()', 'cel:route.name']],
  ['dyn(error).code', ['cel:error.status', 'cel:error.code', 'cel:error.detail']],
])('%s needs %j', (source, needs) => {
  expect(analyse(source).needs.sort()).toEqual(needs.sort());
});

test.each([
  ['route.name + request.params.id + request.scheme', false, false],
  ['request.id', false, true],
  ['consumer.name', true, true],
])('%s: reads the identity %s, and the caller %s', (source, readsIdentity, readsCaller) => {
  expect(analyse(source)).toMatchObject({ readsIdentity, readsCaller });
});

test('response and error exist only where a field says so', () => {
  expect(() => analyseExpression('response.status == 200', 'bool')).toThrow(/there is no response where/);
  expect(() => analyse("response.headers['ETag']")).toThrow(/write 'etag'/);
  const program = compileProgram(
    '[response.status + error.status, response.headers.a, response.json.n + 1, error.code]',
  );
  const response = { status: 1, headers: () => new Map([['a', 'b']]), json: () => ({ n: 2 }) };
  expect(program({ response, error: { status: 4, code: 'c', detail: '' } })).toEqual([5, 'b', 3, 'c']);
  expect(compileProgram('has(response.json)')({ response: { status: 1 } })).toBe(false);
});
