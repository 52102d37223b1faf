import { createRequire } from 'node:module';
import { createHandler } from 'graphql-http/lib/use/http';
import { expect, it } from 'vitest';
import { startBackend } from '../../dataplane/testing/index.ts';
import { policy } from '../testing/manifests.ts';
import { startOrigin, startSite } from './testing/site.ts';

// The server takes the CommonJS build, and refuses a schema made by the other one.
const { buildSchema, GraphQLError } = createRequire(import.meta.url)('graphql');
const schema = buildSchema(`
  type User { id: ID, tenant: String, first: Int, tags: [String], active: Boolean }
  input Details { name: String! }
  type Query { user(id: ID!, tenant: String, first: Int, tags: [String], active: Boolean): User }
  type Mutation { rename(details: Details!): String }
`);
const rootValue = {
  user(input) {
    if (input.id === 'secret') throw new GraphQLError('Not yours', { extensions: { code: 'FORBIDDEN' } });
    if (input.id === 'broken') throw new Error('Out of order');
    return input.id === 'nobody' ? null : input;
  },
  rename: ({ details }) => details.name,
};
const USER = {
  operation: {
    inline: `query User($id: ID!, $tenant: String, $first: Int = 5, $tags: [String], $active: Boolean) {
      user(id: $id, tenant: $tenant, first: $first, tags: $tags, active: $active) { id tenant first tags active }
    }`,
  },
  pathTemplate: '/users/{id}',
  resultField: 'user',
};

async function start(graphQL, objects = []) {
  const { port, requests } = await startBackend(createHandler({ schema, rootValue }));
  return { requests, ...(await startSite(port, { graphQL }, objects)) };
}

it('sends the path and the query as typed variables, never as part of the operation', async () => {
  const { get, requests } = await start(USER);
  const id = '1") { id } other: user(id: "2';
  const { json } = await get(
    `/users/${encodeURIComponent(id)}?id=3&first=2&tags=a&active=false&query={__typename}`,
  );
  expect(json).toEqual({ id, tenant: null, first: 2, tags: ['a'], active: false });
  expect(requests).toMatchObject([{ method: 'POST', url: '/graphql' }]);
  expect((await get('/users/1')).json.first).toBe(5);
});

it('maps errors and missing results to problems', async () => {
  const { get } = await start(USER);
  expect((await get('/users/secret')).json).toMatchObject({
    status: 403,
    code: 'graphql_error',
    detail: 'Not yours',
  });
  expect((await get('/users/1?first=x')).json.errors).toEqual([
    { field: 'query.first', message: 'must be an integer' },
  ]);
  const paths = ['/users/broken', '/users/nobody', '/users/1/more', '/users/1?first=99999999999'];
  expect(await Promise.all(paths.map(async (path) => (await get(path)).status))).toEqual([
    502, 404, 404, 400,
  ]);
});

it("lets no caller override a variable of the policy's, or get another's result from the cache", async () => {
  const variables = [{ name: 'tenant', value: "request.headers['x-tenant']" }];
  const { get, post } = await start({ ...USER, variables }, [
    policy('CachePolicy', 'shop', { defaultTTL: '1m' }),
  ]);
  for (const tenant of ['a', 'b'])
    expect((await get('/users/1?tenant=c', { 'x-tenant': tenant })).json.tenant).toBe(tenant);
  expect((await post('/users/1', { tenant: 'c' }, { 'x-tenant': 'a' })).json.tenant).toBe('a');
  expect((await get('/users/1?tenant=c')).json.code).toBe('expression_failed');
});

it('runs a mutation from a body, and never for GET', async () => {
  const { get, post, requests } = await start({
    operation: { inline: 'mutation ($details: Details!) { rename(details: $details) }' },
  });
  expect((await get('/')).status).toBe(405);
  expect((await post('/', {})).json.errors[0].field).toBe('body.details');
  expect(requests).toEqual([]);
  expect((await post('/', { details: { name: 'new' } })).json).toEqual({ rename: 'new' });
});

it("keeps a result's numbers exact", async () => {
  const origin = await startOrigin('{"data":{"user":{"id":9007199254740993}}}');
  expect((await (await startSite(origin.port, { graphQL: USER })).get('/users/1')).text).toBe(
    '{"id":9007199254740993}',
  );
});
