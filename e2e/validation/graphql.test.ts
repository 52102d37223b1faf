import { hash } from 'node:crypto';
import { createRequire } from 'node:module';
import { createHandler } from 'graphql-http/lib/use/http';
import { expect, test } from 'vitest';
import { limitPolicy } from '../rate-limit/gateway.testing.ts';
import { startValidated } from './gateway.testing.ts';

// The server loads the CommonJS build, and refuses a schema made by the other one.
const { buildSchema, getIntrospectionQuery } = createRequire(import.meta.url)('graphql');

const schema = buildSchema(`
  type User { name: String, friend: User, friends(first: Int): [User] }
  type Query { me: User }
  type Mutation { leave: Boolean }`);
const user = { name: 'a', friend: () => user, friends: () => [user] };
const handler = createHandler({ schema, rootValue: { me: user, leave: true } });

async function start(graphQL: object, policies = []) {
  const gateway = await startValidated({ graphQL }, { handler, policies });
  /** The server's data, or the gateway's reason. */
  const ask = async (query: string, rest: object = {}) => {
    const { json } = await gateway.send('POST /', { query, ...rest });
    return json.data ?? json.errors[0].message;
  };
  return { ...gateway, ask };
}

const DEEP = '{ me { friend { friend { name } } } }';
const inUrl = (members) => `/?${new URLSearchParams(members)}`;

test('limits depth however the operation is sent', async () => {
  const { send, ask } = await start({ maxDepth: 3 });
  const ways = (query: string) => [
    [`GET ${inUrl({ query })}`],
    ['POST /', { query }],
    ['POST /', [{ query: '{ me { name } }' }, { query }]],
    ['POST /', query, { 'content-type': 'application/graphql' }],
  ];
  for (const request of ways(DEEP)) {
    expect((await send(...request)).json).toMatchObject({ status: 400, code: 'graphql_limit_exceeded' });
  }
  const shallow = ways('{ me { friend { name } } }');
  for (const request of shallow.slice(0, 2)) {
    expect((await send(...request)).json).toEqual({ data: { me: { friend: { name: 'a' } } } });
  }
  // This server takes neither of the other two, but it gets to say so itself.
  for (const request of shallow.slice(2)) expect((await send(...request)).json?.code).toBeUndefined();
  expect(await ask('{ me { ...F } } fragment F on User { friend { ... { friend { name } } } }')).toMatch(
    /depth of 4/,
  );
  const two = `query A { me { name } } query B ${DEEP}`;
  expect(await ask(two, { operationName: 'A' })).toEqual({ me: { name: 'a' } });
  expect(await ask(two, { operationName: 'B' })).toMatch(/depth of 4/);
  expect(await ask(two)).toMatch(/operationName picks one/);
});

test('counts list arguments, aliases and batches', async () => {
  const { ask, outcome } = await start({ maxComplexity: 12, maxAliases: 2, maxBatchSize: 2 });
  const friends = (first) => `{ me { friends(first: ${first}) { name } } }`;
  expect(await ask(friends(10))).toHaveProperty('me');
  expect(await ask(friends(11))).toMatch(/complexity of 13/);
  expect(await ask(`query ($n: Int) ${friends('$n')}`, { variables: { n: 50 } })).toMatch(/complexity of 52/);
  expect(await ask(`query ($n: Int = 60) ${friends('$n')}`)).toMatch(/complexity of 62/);
  expect(await ask('{ me { ...F friend { ...F } } } fragment F on User { a: name b: name }')).toMatch(
    /4 aliases/,
  );
  expect(await outcome('POST /', Array(2).fill({ query: friends(10) }))).toBe('400 body');
  expect(await outcome('POST /', Array(3).fill({ query: '{ __typename }' }))).toBe('400 body');
});

test('introspection can be turned off', async () => {
  expect(await (await start({})).ask(getIntrospectionQuery())).toHaveProperty('__schema');
  const { ask } = await start({ introspection: false });
  expect(await ask(getIntrospectionQuery())).toMatch(/introspection/);
  expect(await ask('{ ...F } fragment F on Query { a: __type(name: "User") { name } }')).toMatch(
    /introspection/,
  );
  expect(await ask('{ __typename } # __schema')).toEqual({ __typename: 'Query' });
});

test('refuses documents that explode, loop or nest without end', async () => {
  const { ask } = await start({});
  const chain = (length: number, spreads: number) =>
    Array.from({ length }, (_, i) => `fragment F${i} on User { ${`...F${i + 1} `.repeat(spreads)} }`).join(
      ' ',
    ) + ` fragment F${length} on User { name } { me { ...F0 } }`;
  expect(await ask(chain(20, 2))).toMatch(/more than 100000 fields/);
  expect(await ask(chain(400, 10))).toMatch(/complexity of Infinity/);
  expect(await ask(chain(2000, 1))).toMatch(/more than 512 deep/);
  expect(await ask('{ me { ...F } } fragment F on User { ...F }')).toMatch(/inside itself/);
  expect(await ask('{ me { ...F } } fragment F on User { name } fragment F on User { name }')).toMatch(
    /twice/,
  );
  expect(await ask('{a'.repeat(50_000))).toMatch(/more than 256 deep/);
  expect(await ask(`{ me ${'@a '.repeat(50_000)} }`)).toMatch(/20000 tokens/);
  expect(await ask('{ me {')).toMatch(/line 1, column 7/);
});

test('refuses what it cannot inspect', async () => {
  const { outcome } = await start({ maxDepth: 3 });
  const query = '{ me { name } }';
  const stored = (sha256Hash: string) => ({ persistedQuery: { version: 1, sha256Hash } });
  expect(await outcome('POST /', { query, extensions: stored(hash('sha256', query)) })).toBe('200');
  for (const [expected, ...request] of [
    ['400 body.query', 'POST /', { extensions: stored('ab') }],
    ['400 body.extensions.persistedQuery', 'POST /', { query, extensions: stored('ab') }],
    ['400 body.documentId', 'POST /', { query, documentId: 'ab' }],
    ['400 body.Query', 'POST /', { query, Query: DEEP }],
    ['400 body.query', 'POST /', `{"query":"${DEEP}","query":"${query}"}`],
    ['400 body.variables', 'POST /', { query, variables: '{"n":999}' }],
    ['400 query.query', `POST ${inUrl({ query: DEEP })}`, { query }],
    ['400 query.query', `GET ${inUrl({ query })}&query=a`],
    ['400 body', `GET ${inUrl({ query })}`, { query: DEEP }],
    [
      '400 header.upgrade',
      `GET ${inUrl({ query })}`,
      undefined,
      { connection: 'upgrade', upgrade: 'websocket' },
    ],
    ['415 header.content-type', 'POST /', 'query=a', { 'content-type': 'application/x-www-form-urlencoded' }],
    ['415 header.content-type', 'POST /', 'a', { 'content-type': 'multipart/form-data; boundary=a' }],
    ['405', `GET ${inUrl({ query: 'mutation { leave }' })}`],
    ['405', 'PUT /', { query }],
  ]) {
    expect(await outcome(...request), JSON.stringify(request)).toBe(expected);
  }
});

test.each([
  ['graphql.complexity', [200, 200, 429, 200]],
  ['graphql.complexity + graphql.depth', [200, 429, 429, 200]],
])("a rate limit's cost can be %s", async (cost, expected) => {
  const limits = [{ name: 'points', requests: 10, window: '1d', cost }];
  const { send } = await start({}, [limitPolicy('default/points', { limits })]);
  const statuses = [];
  for (const query of [DEEP, DEEP, DEEP, '{ __typename }'])
    statuses.push((await send('POST /', { query })).status);
  expect(statuses).toEqual(expected);
});

test('counts comments as tokens, as each takes the parser as much memory', async () => {
  const { send } = await startValidated({ graphQL: {} });
  const commented = async (lines: number) =>
    (await send('POST /', { query: `${'#\n'.repeat(lines)}{ a }` })).json.errors?.[0].message;
  expect(await commented(19_997)).toBeUndefined();
  expect(await commented(19_998)).toBe('has more than 20000 tokens');
});
