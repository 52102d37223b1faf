import { describe, expect, test } from 'vitest';
import { startBackend } from '../../dataplane/testing/index.ts';
import { startOpa } from './testing/opa.ts';
import { authPolicy, bearer, expectAdmitted, expectRefused, secret, startSite } from './testing/site.ts';
import { jwtMethod, signer } from './testing/tokens.ts';

const REGO = `package shop
allow if {
  input.identity.subject == "ada"
  input.request.path == "/orders"
  input.request.query.id == "7"
  input.request.headers["x-tenant"] == input.identity.claims.tenant
  input.source.ip == "127.0.0.1"
  not input.request.headers["x-token"]
  not input.request.headers.cookie
}
truthy := "true"
conflict := 1 if input.request
conflict := 2 if input.request
`;

test('the real OPA decides without seeing credentials, and anything but true denies', async () => {
  const opa = await startOpa(REGO);
  const key = signer();
  const asking = (path) =>
    authPolicy({
      authentication: [jwtMethod(key, { header: 'X-Token' })],
      authorization: [{ name: 'opa', opa: { uri: `${opa.url}/v1/data/${path}`, timeout: '20s' } }],
    });
  const site = await startSite(asking('shop/allow'));
  const headers = { 'x-token': await key.sign({ tenant: 'a' }), 'x-tenant': 'a', cookie: 'a=1' };
  const options = { path: '/x/../orders?id=7' };
  await expectAdmitted(site, headers, options);
  await expectRefused(site, 403, { ...headers, 'x-tenant': 'b' }, options);
  for (const [path, status] of [
    ['shop/truthy', 403],
    ['missing', 403],
    ['shop/conflict', 503],
  ]) {
    await site.write(asking(path));
    await expectRefused(site, status, headers, options);
  }
  await site.write(asking('shop/allow'));
  await opa.stop();
  expect((await expectRefused(site, 503, headers, options)).json.code).toBe('authorizer_unavailable');
});

test('OPA gets its token, and may answer with an object', async () => {
  const opa = await startBackend((request, response) =>
    response.end(JSON.stringify({ result: { allow: request.headers.authorization === 'Bearer right' } })),
  );
  const rule = {
    name: 'opa',
    opa: { uri: `http://127.0.0.1:${opa.port}/`, tokenRef: { name: 'opa', key: 'token' } },
  };
  const holding = (token) => [authPolicy({ authorization: [rule] }), secret('opa', { token })];
  const site = await startSite(holding('right'));
  await expectAdmitted(site);
  await site.write(holding('wrong'));
  await expectRefused(site, 403);
});

describe('external', () => {
  async function start(answer, fields = {}) {
    const authorizer = await startBackend((_, response) => answer(response));
    const external = {
      uri: `http://127.0.0.1:${authorizer.port}/oauth2/auth`,
      headersToBackend: ['X-User', 'X-Groups'],
      ...fields,
    };
    return { authorizer, site: await startSite(authPolicy({ authorization: [{ name: 'sso', external }] })) };
  }

  test('the authorizer learns the true request, and only its chosen headers reach the backend', async () => {
    const { site, authorizer } = await start((response) =>
      response.writeHead(202, { 'x-user': 'ada', 'x-other': 'no', 'set-cookie': ['a=1', 'b=2'] }).end(),
    );
    const forged = { x_user: 'root', 'x-groups': 'admins', 'x-forwarded-uri': '/public', 'x-private': '1' };
    const reply = await site.ask(
      { ...forged, ...bearer('t'), cookie: 's=1' },
      { method: 'POST', path: '/a/../orders?x', body: 'body' },
    );
    expect(reply.json.body).toBe('body');
    expect(
      Object.entries(reply.json.headers).filter(([name]) => /^x.(user|groups|other)/.test(name)),
    ).toEqual([['x-user', 'ada']]);
    expect(reply.headers['set-cookie']).toEqual(['a=1', 'b=2']);
    expect(authorizer.requests).toMatchObject([
      {
        method: 'GET',
        url: '/oauth2/auth',
        headers: {
          ...bearer('t'),
          cookie: 's=1',
          'x-forwarded-method': 'POST',
          'x-forwarded-uri': '/orders?x',
          'x-forwarded-for': '127.0.0.1',
        },
      },
    ]);
    expect(authorizer.requests[0].headers).not.toHaveProperty('x-private');
  });

  test.each([200, 403])('a %i sets no framing or hop-by-hop header on either side', async (status) => {
    const hop = {
      'proxy-authorization': 'Basic x',
      'x-hop': '1',
      'keep-alive': 'timeout=77',
      location: '/hop',
    };
    const headers = { ...hop, connection: 'X-Hop, Location', 'content-length': '2', 'x-user': 'ada' };
    const { site } = await start((response) => response.writeHead(status, headers).end('no'), {
      headersToBackend: ['X-User', 'X-Hop', 'Proxy-Authorization'],
    });
    const reply = await site.ask({}, { method: 'POST', body: 'a longer body' });
    expect(reply.status).toBe(status);
    const seen = [reply.headers, status === 200 ? reply.json.headers : {}].flatMap(Object.entries);
    expect(seen.filter(([name, value]) => hop[name] === value)).toEqual([]);
    expect(site.upstream.requests.map(({ headers }) => headers['x-user'])).toEqual(
      status === 200 ? ['ada'] : [],
    );
    expect(reply.text).toContain(status === 200 ? 'a longer body' : 'no');
  });

  test.each([
    [401, { 'www-authenticate': 'Basic realm="sso"' }, ''],
    [403, { 'content-type': 'text/html' }, '<p>No'],
    [302, { location: 'https://login.example.com/', 'set-cookie': ['csrf=1'] }, ''],
  ])('a %i is relayed', async (status, headers, body) => {
    const { site } = await start((response) => response.writeHead(status, headers).end(body));
    const reply = await expectRefused(site, status);
    expect(reply.headers).toMatchObject(headers);
    expect(reply.text).toContain(body);
  });

  test('a browser goes to sign in, and a script gets 401 with a challenge', async () => {
    const { site } = await start((response) => response.writeHead(401).end(), {
      signInURI: 'https://sso.example.com/oauth2/start',
    });
    const reply = await expectRefused(site, 302, { accept: 'text/html' }, { path: '/orders?a=1&b=2' });
    expect(new URL(reply.headers.location).searchParams.get('rd')).toBe(`${site.url}/orders?a=1&b=2`);
    expect((await expectRefused(site, 401)).headers).toHaveProperty('www-authenticate');
  });

  test.each([
    ['an error', (response) => response.writeHead(500).end('internal detail')],
    ['a wrong URL', (response) => response.writeHead(404).end()],
    ['a cut connection', (response) => response.destroy()],
    ['silence', () => {}],
    ['an answer that never ends', (response) => response.write('x')],
  ])('%s denies with 503', async (_, answer) => {
    const { site } = await start(answer, { timeout: '100ms' });
    expect((await expectRefused(site, 503)).text).not.toContain('internal detail');
  });
});
