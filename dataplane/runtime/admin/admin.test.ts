import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import {
  backend,
  createAuthority,
  freePort,
  httpRoute,
  listener,
  rule,
  send,
  settings,
  startBackend,
  startGateway,
  streamRoute,
} from '../../testing/index.ts';
import { admit } from '../../../common/ops/admin/guard.ts';
import { redactResource } from './redact.ts';

const JSON_TYPE = { 'content-type': 'application/json' };
const BODIES = { '/cache/purge': { all: true }, '/log-level': { level: 'warn' } };

async function startAdmin(resources = [], routes = []) {
  const gateway = await startGateway(resources);
  gateway.dataPlane.ready = true;
  const { port } = await gateway.dataPlane.serveAdmin('127.0.0.1', 0, routes);
  const ask = (path, options = {}) => send(`http://127.0.0.1:${port}${path}`, options);
  const call = (method, path, body, headers = {}) =>
    ask(path, { method, headers: { ...JSON_TYPE, ...headers }, body: JSON.stringify(body) });
  const { paths } = (await ask('/openapi.json')).json;
  const operations = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      method: method.toUpperCase(),
      try: (headers) => call(method, path, operation.requestBody && BODIES[path], headers),
    })),
  );
  return { ...gateway, adminPort: port, ask, call, operations };
}

/** A backend with a breaker, behind a route with a cache. */
async function fullConfig(handler) {
  const app = await startBackend(handler);
  const breaker = {
    failurePercent: 50,
    minRequests: 2,
    windowMs: 60_000,
    openForMs: 60_000,
    halfOpenRequests: 1,
  };
  const policy = { id: 'BackendPolicy/default/app', balancing: { algorithm: 'RoundRobin' }, breaker };
  const config = { defaultTtlMs: 60_000, staleIfErrorMs: 0, varyBy: [], maxEntryBytes: 1024 };
  const cache = { type: 'policy', id: 'CachePolicy/default/all', kind: 'CachePolicy', config };
  const resources = [
    backend('app', app.port, { policy }),
    cache,
    httpRoute('all', undefined, { policies: [cache.id] }),
  ];
  return { app, resources };
}

describe('the OpenAPI description', () => {
  it("is true of every route, a caller's own included", async () => {
    const own = { method: 'GET', path: '/own', summary: 'Own', reply: { type: 'array' }, handle: () => [1] };
    const admin = await startAdmin((await fullConfig()).resources, [own]);
    expect(admin.operations.map(({ method, path, tags }) => `${method} ${path} ${tags}`)).toEqual([
      ...['healthz', 'readyz', 'metrics'].map((name) => `GET /${name} open`),
      ...['openapi.json', 'config', 'backends', 'breakers'].map((name) => `GET /${name} loopback`),
      'POST /cache/purge loopback',
      'GET /log-level loopback',
      'PUT /log-level loopback',
      'GET /own loopback',
    ]);
    for (const operation of admin.operations) {
      const { status, headers, json, text } = await operation.try();
      expect(status, operation.path).toBe(200);
      const { schema } = operation.responses[200].content[headers['content-type'].split(';')[0]];
      // Strictly, so that a field which the description lacks fails. Resources are left open.
      const strict = JSON.parse(JSON.stringify(schema), (_key, value) =>
        value?.properties && !value.properties.type ? { ...value, additionalProperties: false } : value,
      );
      expect(z.fromJSONSchema(strict).safeParse(json ?? text).error).toBeUndefined();
      expect((await admin.call('DELETE', operation.path)).status).toBe(405);
    }
  });

  it.each([
    [404, 'GET', '/config?gateway=default/other', {}],
    [400, 'POST', '/cache/purge?gatway=default/test', { body: '{"all":true}' }],
    [404, 'POST', '/cache/purge?gateway=default/other', { body: '{"all":true}' }],
    [400, 'POST', '/cache/purge', { body: '{}' }],
    [400, 'PUT', '/log-level', { body: '{"level":"loud"}' }],
    [400, 'PUT', '/log-level', { body: 'null' }],
    [400, 'PUT', '/log-level', { body: '{' }],
    [413, 'PUT', '/log-level', { body: ' '.repeat(257 * 1024) }],
    [415, 'POST', '/cache/purge', { body: '{"all":true}', headers: { 'content-type': 'text/plain' } }],
  ])('lists the %i of %s %s', async (status, method, target, options) => {
    const admin = await startAdmin();
    expect((await admin.ask(target, { method, headers: JSON_TYPE, ...options })).json).toMatchObject({
      status,
    });
    const operation = admin.operations.find((one) => one.method === method && target.startsWith(one.path));
    expect(operation.responses).toHaveProperty(String(status));
  });
});

describe('access', () => {
  it.each([
    ['invalid_host', { host: 'rebound.example:9901' }],
    ['invalid_host', { host: 'localhost.example' }],
    ['invalid_host', { host: '127.0.0.1.example' }],
    ['web_page', { origin: 'http://localhost:3000' }],
    ['web_page', { origin: 'null' }],
    ['web_page', { 'sec-fetch-site': 'same-site' }],
    ['proxied', { 'x-forwarded-for': '127.0.0.1' }],
  ])('is refused as %s with %j, but for health and metrics', async (code, headers) => {
    const admin = await startAdmin();
    for (const operation of admin.operations) {
      const { status, json } = await operation.try(headers);
      expect([status, json?.code]).toEqual(operation.tags[0] === 'open' ? [200, undefined] : [403, code]);
    }
    expect((await admin.ask('/log-level')).json).toEqual({ level: null });
  });

  it('is given to a port-forward, whatever its port, and to an address bar', async () => {
    const admin = await startAdmin();
    for (const host of ['localhost:8000', '[::1]:8000', '127.0.0.1']) {
      expect((await admin.ask('/config', { headers: { host, 'sec-fetch-site': 'none' } })).status).toBe(200);
    }
  });

  it.each([
    ['10.0.0.2', '10.0.0.1'],
    ['::ffff:10.0.0.2', '::ffff:127.0.0.1'],
    ['127.0.0.6', '10.0.0.1'],
    [undefined, undefined],
  ])('from %s to %s covers only the open routes', (remoteAddress, localAddress) => {
    const request = { socket: { remoteAddress, localAddress }, headers: { host: 'localhost' } };
    expect(() => admit(request, false)).toThrow('only over loopback');
    expect(() => admit(request, true)).not.toThrow();
  });

  it('is refused through a route, even one that leaves no trace in the headers', async () => {
    const admin = await startAdmin();
    const port = await freePort();
    await admin.apply([
      backend('app', admin.adminPort),
      httpRoute('all'),
      listener(port, { id: 'raw', protocol: 'TCP' }),
      streamRoute('raw', 'app', { listener: 'raw' }),
    ]);
    for (const url of [admin.url, `http://127.0.0.1:${port}`]) {
      for (const path of ['/config', '/metrics']) {
        expect((await send(url + path)).json).toMatchObject({ status: 403, code: 'proxied' });
      }
    }
  });
});

describe('operations', () => {
  it('show the config without its secrets', async () => {
    const keyPair = await (await createAuthority()).issue('app.test');
    const collector = await startBackend();
    const endpoint = `http://127.0.0.1:${collector.port}/hunter2?key=hunter2`;
    const secret = [{ name: 'authorization', value: 'hunter2' }];
    const matches = [{ path: { type: 'Exact', value: '/a' }, headers: [{ ...secret[0], type: 'Exact' }] }];
    const admin = await startAdmin([
      settings({
        backendClientCertificate: keyPair,
        tracing: { endpoint, sampleRatio: 1, serviceName: 'edge', headers: { name: 'hunter2' } },
      }),
      listener(await freePort(), { id: 'secure', protocol: 'HTTPS', tls: { certificates: [keyPair] } }),
      httpRoute('all', [rule({ matches, filters: [{ type: 'RequestHeaders', set: secret }] })]),
    ]);
    const { text, json } = await admin.ask('/config?gateway=default/test');
    expect(text).not.toMatch(/hunter2|BEGIN/);
    expect(json.gateways[0].resources.at(-1).rules).toMatchObject([
      {
        matches: [{ path: { value: '/a' } }],
        filters: [{ set: [{ name: 'authorization', value: '[redacted]' }] }],
      },
    ]);
  });

  it.each([
    { type: 'settings', redis: { url: 'redis://:hunter2@redis', password: 'hunter2' } },
    { type: 'consumer', config: { apiKeys: [{ sha256: 'hunter2' }], hmacKeys: [{ secret: 'hunter2' }] } },
    {
      type: 'policy',
      kind: 'AuthPolicy',
      config: {
        authentication: [{ clientSecret: 'hunter2', cookieKeys: ['hunter2'], uri: 'https://a:hunter2@b/' }],
        authorization: [{ token: 'hunter2', expression: 'hunter2' }],
        forward: { token: { signingKeys: [{ key: 'hunter2' }] } },
      },
    },
    { type: 'listener', addedLater: 'hunter2', hostname: { nowAnObject: 'hunter2' }, constructor: 'hunter2' },
    { type: 'policy', kind: 'AddedLater', config: { name: 'hunter2' } },
    { type: 'addedLater', name: 'hunter2' },
  ])('hide what the allow-list does not name in a $type', (resource) => {
    const shown = redactResource({ ...resource, id: 'a' });
    expect(shown).toMatchObject({ type: resource.type, id: 'a' });
    expect(JSON.stringify(shown)).not.toContain('hunter2');
  });

  it('purge the cache, and show a breaker opening', async () => {
    let status = 200;
    const { app, resources } = await fullConfig((_request, response) => response.writeHead(status).end('a'));
    const admin = await startAdmin(resources);
    for (let i = 0; i < 2; i++) await send(`${admin.url}/a`);
    expect(app.requests).toHaveLength(1);
    expect((await admin.call('POST', '/cache/purge', { paths: ['/a'] })).json).toMatchObject({
      results: [{ gateway: 'default/test', removed: 1 }],
    });
    expect((await admin.ask('/breakers')).json.breakers).toMatchObject([{ backend: 'app', state: 'closed' }]);

    status = 500;
    expect((await send(`${admin.url}/a`)).status).toBe(500);
    await send(`${admin.url}/b`);
    expect((await admin.ask('/breakers')).json.breakers).toMatchObject([{ backend: 'app', state: 'open' }]);
    expect((await admin.ask('/backends')).json.backends).toMatchObject([
      { gateway: 'default/test', id: 'app', endpoints: [{ address: `127.0.0.1:${app.port}` }] },
    ]);
  });

  it('override the log level across changes of config, until null', async () => {
    const refusing = await startBackend((_request, response) => response.writeHead(401).end());
    const admin = await startAdmin();
    const tracing = { endpoint: `http://127.0.0.1:${refusing.port}`, sampleRatio: 1, serviceName: 'edge' };
    const warnings = () => admin.logs.filter(({ msg }) => msg.includes('could not be exported'));
    async function provokeWarning(serviceName) {
      const exports = refusing.requests.length;
      await admin.apply(settings({ logLevel: 'error', tracing: { ...tracing, serviceName } }));
      await send(admin.url);
      await admin.apply(settings({ logLevel: 'error' }));
      await expect.poll(() => refusing.requests.length).toBe(exports + 1);
    }
    await admin.call('PUT', '/log-level', { level: 'warn' });
    await provokeWarning('one');
    await expect.poll(warnings).toHaveLength(1);
    await admin.call('PUT', '/log-level', { level: null });
    await provokeWarning('two');
    await admin.ask('/healthz');
    expect(warnings()).toHaveLength(1);
  });
});
