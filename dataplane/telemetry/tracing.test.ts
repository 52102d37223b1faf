import protobuf from 'protobufjs';
import { describe, expect, it } from 'vitest';
import {
  backend,
  httpRoute,
  prefix,
  rule,
  send,
  settings,
  startBackend,
  startGateway,
} from '../testing/index.ts';

// The fields of an OTLP export request that these tests read.
const exportRequest = protobuf
  .parse(
    `syntax = "proto3";
    message Request { repeated ResourceSpans resources = 1; }
    message ResourceSpans { Resource resource = 1; repeated ScopeSpans scopes = 2; }
    message Resource { repeated Attribute attributes = 1; }
    message ScopeSpans { repeated Span spans = 2; }
    message Span {
      bytes trace = 1; bytes id = 2; bytes parent = 4; string name = 5; int32 kind = 6;
      repeated Attribute attributes = 9; Status status = 15;
    }
    message Status { int32 code = 3; }
    message Attribute { string key = 1; Value value = 2; }
    message Value { oneof value { string text = 1; int32 number = 3; } }`,
  )
  .root.lookupType('Request');

const [SERVER, CLIENT, ERROR] = [2, 3, 2];
const TRACE = '0af7651916cd43dd8448eb211c80319c';
const CALLER = 'b7ad6b7169203331';

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const byKey = (attributes) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, value[value.value]]));

async function startTraced(tracing = {}) {
  const bodies: Buffer[] = [];
  const collector = await startBackend(async (request, response) => {
    bodies.push(Buffer.concat(await request.toArray()));
    response.end();
  });
  const app = await startBackend();
  const endpoint = `http://127.0.0.1:${collector.port}/v1/traces`;
  const configure = (more = {}) =>
    settings({ tracing: { endpoint, sampleRatio: 1, serviceName: 'edge', ...tracing, ...more } });
  const gateway = await startGateway([configure(), backend('app', app.port), httpRoute('orders')]);
  const spans = () =>
    bodies
      .flatMap((body) => exportRequest.decode(body).resources)
      .flatMap(({ resource, scopes }) =>
        scopes[0].spans.map((span) => ({
          ...span,
          trace: hex(span.trace),
          id: hex(span.id),
          parent: hex(span.parent),
          service: byKey(resource.attributes)['service.name'],
          attributes: byKey(span.attributes),
        })),
      );
  return { gateway, app, collector, bodies, spans, configure };
}

describe('tracing', () => {
  it('names the path that matched, and the URL that was called without its query', async () => {
    const { gateway, spans, configure } = await startTraced();
    const matches = [prefix('/'), prefix('/orders'), prefix('/users')];
    const filters = [
      { type: 'Rewrite', hostname: 'app.test', path: { type: 'ReplaceFullPath', value: '/users' } },
    ];
    await gateway.apply(httpRoute('orders', [rule({ matches, filters })]));
    await send(`${gateway.url}/orders/7?token=hunter2`);
    await gateway.apply({ ...configure(), redact: ['host', 'path'] });
    await send(`${gateway.url}/users/7`);
    await expect.poll(spans).toHaveLength(4);
    const values = (name) => spans().flatMap(({ attributes }) => attributes[name] ?? []);
    expect(values('http.route')).toEqual(['/orders', '/users']);
    expect(values('url.full')).toEqual(['http://app.test/users', 'http://[redacted]/[redacted]']);
  });

  it('puts the caller, the gateway and the backend in one trace, with no credential', async () => {
    const { gateway, app, collector, bodies, spans } = await startTraced({ headers: { 'x-team': 'shop' } });
    const headers = {
      traceparent: `00-${TRACE}-${CALLER}-01`,
      tracestate: 'shop=1',
      authorization: 'Bearer hunter2',
    };
    await send(`${gateway.url}/orders?token=hunter2`, { headers });
    await expect.poll(spans).toHaveLength(2);

    const [server, client] = [SERVER, CLIENT].map((kind) => spans().find((span) => span.kind === kind));
    expect(server).toMatchObject({
      trace: TRACE,
      parent: CALLER,
      service: 'edge',
      name: 'GET HTTPRoute/default/orders',
      attributes: { 'url.path': '/orders', 'http.response.status_code': 200, 'client.address': '127.0.0.1' },
    });
    expect(client).toMatchObject({
      trace: TRACE,
      parent: server.id,
      attributes: {
        'server.address': '127.0.0.1',
        'server.port': app.port,
        'http.response.status_code': 200,
      },
    });
    expect(app.requests[0].headers).toMatchObject({
      traceparent: `00-${TRACE}-${client.id}-01`,
      tracestate: 'shop=1',
    });
    expect(gateway.logs).toMatchObject([{ traceId: TRACE }]);
    expect(Buffer.concat(bodies).includes('hunter2')).toBe(false);
    expect(collector.requests).toMatchObject([{ url: '/v1/traces', headers: { 'x-team': 'shop' } }]);
  });

  it("follows the caller's sampling decision over the ratio", async () => {
    const { gateway, app, spans } = await startTraced({ sampleRatio: 0 });
    await send(gateway.url);
    await send(gateway.url, { headers: { traceparent: `00-${'1'.repeat(32)}-${CALLER}-00` } });
    await send(gateway.url, { headers: { traceparent: `00-${TRACE}-${CALLER}-01` } });
    await gateway.stop();
    expect(spans().map(({ trace }) => trace)).toEqual([TRACE, TRACE]);
    const sampled = app.requests.map(({ headers }) => Number.parseInt(headers.traceparent.slice(-2), 16) & 1);
    expect(sampled).toEqual([0, 0, 1]);
  });

  it('starts a new trace in place of a malformed one', async () => {
    const { gateway, app } = await startTraced();
    await send(gateway.url, { headers: { traceparent: `00-${TRACE}-nonsense-01`, tracestate: 'shop=1' } });
    const { traceparent, tracestate } = app.requests[0].headers;
    expect(traceparent).toMatch(/^00-[\da-f]{32}-[\da-f]{16}-0[13]$/);
    expect(traceparent).not.toContain(TRACE);
    expect(tracestate).toBeUndefined();
  });

  it('marks a failed call, and gives a request that goes nowhere no client span', async () => {
    const { gateway, app, spans } = await startTraced();
    await app.stop();
    const { json } = await send(gateway.url);
    await gateway.apply([], ['httpRoute:HTTPRoute/default/orders']);
    await send(gateway.url);
    await gateway.stop();
    const failed = spans().filter(({ status }) => status?.code === ERROR);
    expect(failed.map(({ attributes }) => attributes['error.type'])).toEqual(['unreachable', json.code]);
    expect(spans().filter((span) => !failed.some(({ id }) => id === span.id))).toMatchObject([
      { kind: SERVER, name: 'GET', attributes: { 'sluice.failure': 'route_not_found' } },
    ]);
  });

  it.each([
    ['a request', []],
    ["a cache's subrequest", ['CachePolicy/default/all']],
  ])('gives each attempt of %s a span of its own', async (_name, policies) => {
    const { gateway, spans } = await startTraced();
    let calls = 0;
    const flaky = await startBackend((_request, response) =>
      response.writeHead(++calls < 3 ? 503 : 200).end(),
    );
    const config = { defaultTtlMs: 60_000, staleIfErrorMs: 0, varyBy: [], maxEntryBytes: 1024 };
    await gateway.apply([
      backend('app', flaky.port),
      policies.map((id) => ({ type: 'policy', id, kind: 'CachePolicy', config })),
      httpRoute('orders', [rule({ retry: { attempts: 2, codes: [503], backoffMs: 0 } })], { policies }),
    ]);
    await send(gateway.url);
    await gateway.stop();

    const server = spans().find(({ kind }) => kind === SERVER);
    const attempts = spans().filter(({ kind }) => kind === CLIENT);
    expect(attempts.map(({ parent }) => parent)).toEqual([server.id, server.id, server.id]);
    expect(attempts.map(({ attributes }) => attributes['http.response.status_code'])).toEqual([
      503, 503, 200,
    ]);
    expect(attempts.map(({ attributes }) => attributes['http.request.resend_count'])).toEqual([
      undefined,
      1,
      2,
    ]);
    expect(flaky.requests.map(({ headers }) => headers.traceparent.slice(3, 52))).toEqual(
      attempts.map(({ id }) => `${server.trace}-${id}`),
    );
    expect(gateway.logs).toMatchObject([
      { traceId: server.trace, attempts: 3, upstreamMs: expect.any(Number) },
    ]);
  });

  it('hides the fields that logs hide', async () => {
    const { gateway, spans, bodies, configure } = await startTraced();
    await gateway.apply({ ...configure(), redact: ['client', 'host', 'path'] });
    await send(`${gateway.url}/private`, { headers: { host: 'private.test' }, localAddress: '127.0.0.9' });
    await gateway.stop();
    expect(spans()).toHaveLength(2);
    expect(Buffer.concat(bodies).toString()).not.toMatch(/private|127\.0\.0\.9/);
  });

  it('takes new settings without a restart', async () => {
    const { gateway, spans, configure } = await startTraced();
    await send(gateway.url);
    await gateway.apply(configure({ serviceName: 'renamed' }));
    await send(gateway.url);
    await expect
      .poll(() =>
        spans()
          .map(({ service }) => service)
          .toSorted(),
      )
      .toEqual(['edge', 'edge', 'renamed', 'renamed']);
  });

  it('serves on, and says so, when the collector refuses spans', async () => {
    const refusing = await startBackend((_request, response) => response.writeHead(401).end());
    const { gateway } = await startTraced({ endpoint: `http://127.0.0.1:${refusing.port}/v1/traces` });
    await send(gateway.url);
    await expect
      .poll(() => gateway.logs.map(({ msg }) => msg).join())
      .toContain('spans could not be exported');
    expect((await send(gateway.url)).status).toBe(200);
  });

  it('refuses a loopback collector in a cluster', async () => {
    const collector = await startBackend();
    const tracing = {
      endpoint: `http://127.0.0.1:${collector.port}/v1/traces`,
      sampleRatio: 1,
      serviceName: 'edge',
    };
    await expect(startGateway([settings({ tracing })], { inCluster: true })).rejects.toThrow(
      'not allowed in a cluster',
    );
  });
});
