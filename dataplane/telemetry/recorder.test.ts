import { hash, X509Certificate } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect as connectHttp2, createServer as createHttp2Server } from 'node:http2';
import { connect, createServer } from 'node:net';
import * as fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { REDACTABLE_FIELDS } from '../../common/config/settings.ts';
import {
  backend,
  createAuthority,
  freePort,
  httpRoute,
  listen,
  listener,
  rule,
  scrapeOf,
  send,
  settings,
  startBackend,
  startGateway,
  streamRoute,
} from '../testing/index.ts';
import { OPERATION } from '../http/request-facts.ts';
import { AccessLines } from './access-line.ts';

const ROUTE = 'gateway="default/test",route="HTTPRoute/default/all"';
const TRACE = '0af7651916cd43dd8448eb211c80319c';
const POLICY = 'AuthPolicy/default/keys';

const scrape = async ({ dataPlane }) => (await scrapeOf(dataPlane.metrics)).split('\n');
const records = ({ logs }, kind = 'request') => logs.filter(({ msg }) => msg === kind);

/** A route for the Consumer `acme`, whose key is `hunter2`. */
async function startGuarded(more = {}) {
  const app = await startBackend((request, response) =>
    request.resume().on('end', () => response.end('four')),
  );
  const authentication = [{ name: 'partners', type: 'apiKey', header: 'x-api-key' }];
  const forward = { headers: [], keepCredentials: true };
  const config = { authentication, authorization: [], forward, audit: 'All' };
  const apiKeys = [{ sha256: hash('sha256', 'hunter2') }];
  return startGateway([
    settings(more),
    backend('app', app.port),
    httpRoute('all', undefined, { policies: [POLICY] }),
    { type: 'policy', id: POLICY, kind: 'AuthPolicy', config },
    {
      type: 'consumer',
      id: 'default/acme',
      selectedBy: [{ policy: POLICY, method: 'partners' }],
      config: { name: 'acme', tier: '', scopes: [], apiKeys, passwords: [], hmacKeys: [] },
    },
  ]);
}

describe('the access record', () => {
  it('has the route, backend, identity, timings and trace, and no credential', async () => {
    const gateway = await startGuarded();
    const headers = { 'x-api-key': 'hunter2', traceparent: `00-${TRACE}-b7ad6b7169203331-01` };
    const reply = await send(`${gateway.url}/a?key=hunter2`, { method: 'POST', headers, body: 'abc' });
    await send(gateway.url, { headers: { traceparent: `00-${'"'.repeat(32)}-b7ad6b7169203331-01` } });

    const [served, refused] = records(gateway);
    expect(served).toMatchObject({
      gateway: 'default/test',
      requestId: reply.headers['x-request-id'],
      traceId: TRACE,
      path: '/a',
      route: 'HTTPRoute/default/all',
      subject: 'acme',
      consumer: 'default/acme',
      authentication: 'partners',
      backend: 'app',
      status: 200,
      attempts: 1,
      bytesReceived: 3,
      bytesSent: 4,
    });
    expect(Date.now() - Date.parse(served.time)).toBeLessThan(60_000);
    expect(served.upstreamMs).toBeGreaterThan(0);
    expect(served.forwardedMs).toBeLessThan(served.firstByteMs);
    expect(served.firstByteMs).toBeLessThanOrEqual(served.durationMs);
    expect(served.forwardedMs + served.upstreamMs).toBeLessThanOrEqual(served.durationMs + 0.001);
    expect(refused).toMatchObject({ status: 401, failure: expect.stringMatching(/^[a-z_]+$/), attempts: 0 });
    expect([refused.traceId, refused.upstreamMs]).toEqual([undefined, undefined]);
    expect(JSON.stringify(gateway.logs)).not.toContain('hunter2');
  });

  it('hides the chosen fields, in the audit record too', async () => {
    const gateway = await startGuarded({ redact: REDACTABLE_FIELDS });
    const headers = { 'x-api-key': 'hunter2', 'user-agent': 'private', host: 'private.test' };
    await send(`${gateway.url}/private`, { headers, localAddress: '127.0.0.9' });
    expect(gateway.logs).toMatchObject([
      { msg: 'audit', subject: '[redacted]' },
      { msg: 'request', status: 200, client: '[redacted]' },
    ]);
    expect(JSON.stringify(gateway.logs)).not.toMatch(/private|acme|127\.0\.0\.9/);

    await gateway.apply(settings({ redact: ['client'] }));
    await send(`${gateway.url}/shown`, { headers });
    expect(gateway.logs.slice(2)).toMatchObject([1, 2].map(() => ({ client: '[redacted]', path: '/shown' })));
  });

  it('is one line of JSON whatever text it holds', async () => {
    const unit = fc.oneof(
      fc.constantFrom('"', '\\', '\n', '\ud800', 'a'),
      fc.string({ unit: 'binary', maxLength: 1 }),
    );
    const texts = fc.tuple(fc.string({ unit }), fc.constantFrom(1, 500)).map(([text, n]) => text.repeat(n));
    const property = fc.property(texts, (text) => {
      const same = ['requestId', 'method', 'host', 'backend', 'endpoint', 'failure', 'failureDetail'];
      const exchange = {
        ...Object.fromEntries(same.map((field) => [field, text])),
        handler: { settings: settings() },
        connection: { address: text },
        target: text.replaceAll('?', '!'),
        headers: ['user-agent', text, 'traceparent', text],
        rule: { route: text, rule: text },
        identity: { subject: text, method: text, consumer: text },
        startedAt: 1,
        attempts: 0,
        bytesReceived: 0,
        bytesSent: 0,
      };
      OPERATION.set(exchange, text);
      const line = new AccessLines(text).format(exchange, 200, undefined, 2.0625);
      expect(line.indexOf('\n')).toBe(line.length - 1);
      const record = JSON.parse(line);
      for (const field of [
        ...same,
        'operation',
        'gateway',
        'client',
        'userAgent',
        'route',
        'subject',
        'consumer',
      ]) {
        expect(record[field]).toBe(text.slice(0, 1024));
      }
      expect(record.durationMs).toBe(1.062);
    });
    await fc.assert(property, { seed: 7, numRuns: 100 });
  });
});

describe('metrics', () => {
  it("count a Consumer's use and each refusal, and forget what leaves the config", async () => {
    const gateway = await startGuarded();
    await send(gateway.url, { method: 'POST', headers: { 'x-api-key': 'hunter2' }, body: 'abc' });
    const { json } = await send(gateway.url);
    expect(await scrape(gateway)).toEqual(
      expect.arrayContaining([
        'sluice_consumer_requests_total{gateway="default/test",consumer="default/acme",status="2xx"} 1',
        'sluice_consumer_bytes_total{gateway="default/test",consumer="default/acme",direction="sent"} 4',
        `sluice_route_bytes_total{${ROUTE},direction="received"} 3`,
        `sluice_request_failures_total{${ROUTE},reason="${json.code}"} 1`,
      ]),
    );
    await gateway.apply([], ['consumer:default/acme', 'backend:app']);
    expect((await scrape(gateway)).join()).not.toMatch(/acme|backend="app"/);
    await gateway.stop();
    expect((await scrape(gateway)).join()).not.toContain('default/test');
  });

  it("gain no series from a request's text", async () => {
    const gateway = await startGuarded();
    const vary = (text, method) =>
      send(`${gateway.url}/${text}`, { method, headers: { host: `${text}.test`, 'x-api-key': text } });
    await vary('one', 'GET');
    const before = await scrape(gateway);
    await Promise.all([vary('two', 'PURGE'), vary('three', 'DELETE')]);
    expect(await scrape(gateway)).toHaveLength(before.length);
  });

  it('count each attempt by its outcome', async () => {
    let calls = 0;
    const app = await startBackend((_request, response) => response.writeHead(++calls < 3 ? 503 : 200).end());
    const retry = { attempts: 2, codes: [503], backoffMs: 0 };
    const gateway = await startGateway([backend('app', app.port), httpRoute('all', [rule({ retry })])]);
    await send(gateway.url);
    const labels = 'gateway="default/test",backend="app"';
    expect(await scrape(gateway)).toEqual(
      expect.arrayContaining([
        `sluice_backend_attempts_total{${labels},outcome="5xx"} 2`,
        `sluice_backend_attempts_total{${labels},outcome="2xx"} 1`,
        `sluice_backend_attempt_duration_seconds_count{${labels}} 3`,
      ]),
    );
  });

  it('name the gRPC status, from the trailers, the head or the gateway', async () => {
    const server = createHttp2Server().on('stream', (stream, { ':path': path }) => {
      const head = { ':status': 200, 'content-type': 'application/grpc' };
      const [, where, code] = path.split('/');
      if (where === 'head') return stream.respond({ ...head, 'grpc-status': code }, { endStream: true });
      stream.respond(head, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': code })).end('\0\0\0\0\0');
    });
    const { port } = await listen(server);
    const gateway = await startGateway([backend('app', port), httpRoute('all', undefined, { grpc: true })]);
    const session = connectHttp2(gateway.url).on('error', () => {});
    onTestFinished(() => session.destroy());
    const call = (path) =>
      session
        .request({ ':path': path, ':method': 'POST', 'content-type': 'application/grpc' })
        .end()
        .toArray();
    for (const path of ['/trailers/0', '/trailers/13', '/head/5', '/head/anything']) await call(path);
    await gateway.apply([], ['endpoints:app/slice']);
    await call('/trailers/0');

    const codes = ['OK', 'INTERNAL', 'NOT_FOUND', 'UNKNOWN', 'UNAVAILABLE'];
    expect(records(gateway).map(({ grpcStatus }) => grpcStatus)).toEqual(codes);
    expect((await scrape(gateway)).filter((line) => line.startsWith('sluice_grpc'))).toEqual(
      codes.map(
        (code) =>
          `sluice_grpc_requests_total{gateway="default/test",route="GRPCRoute/default/all",code="${code}"} 1`,
      ),
    );
  });

  it('count TCP connections and UDP sessions, with their bytes', async () => {
    const tcp = await listen(createServer((socket) => socket.once('data', () => socket.end('four'))));
    const [udp, client] = [createSocket('udp4'), createSocket('udp4')];
    onTestFinished(() => [udp, client].forEach((socket) => socket.close()));
    udp.on('message', (_datagram, { port, address }) => udp.send('seven!!', port, address));
    await once(udp.bind(0, '127.0.0.1'), 'listening');
    const gateway = await startGateway((port) => [
      settings({ timeouts: { udpIdleMs: 300 } }),
      listener(port, { protocol: 'TCP' }),
      listener(port, { id: 'udp', protocol: 'UDP' }),
      backend('tcp', tcp.port),
      backend('udp', udp.address().port),
      streamRoute('tcp', 'tcp'),
      streamRoute('udp', 'udp', { listener: 'udp' }),
    ]);
    await connect(gateway.port, '127.0.0.1').end('ab').toArray();
    client.bind(0, '127.0.0.1', () => client.send('abc', gateway.port, '127.0.0.1'));
    const labels = (name) => `gateway="default/test",route="TCPRoute/default/${name}"`;
    await expect
      .poll(() => scrape(gateway))
      .toEqual(
        expect.arrayContaining([
          `sluice_streams_total{${labels('tcp')},result="ok"} 1`,
          `sluice_route_bytes_total{${labels('tcp')},direction="sent"} 4`,
          `sluice_route_bytes_total{${labels('udp')},direction="received"} 3`,
          `sluice_route_bytes_total{${labels('udp')},direction="sent"} 7`,
        ]),
      );
  });

  it('follow the config: updates, refusals and certificates', async () => {
    const authority = await createAuthority();
    const keyPair = await authority.issue('app.test');
    const tls = { certificates: [keyPair], clientValidation: { caCertificates: authority.certificate } };
    const gateway = await startGateway([
      listener(await freePort(), { id: 'secure', protocol: 'HTTPS', tls }),
    ]);
    await expect(gateway.apply({ ...httpRoute('a'), rules: [] })).rejects.toThrow('does not list');
    const expiry = (use, pem) =>
      `sluice_certificate_expiry_timestamp_seconds{gateway="default/test",use="${use}",name="secure"} ` +
      Date.parse(new X509Certificate(pem).validTo) / 1000;
    expect(
      (await scrape(gateway)).filter((line) => /^sluice_(certificate|config_updates)/.test(line)),
    ).toEqual([
      'sluice_config_updates_total{gateway="default/test",result="applied"} 1',
      'sluice_config_updates_total{gateway="default/test",result="refused"} 1',
      expiry('listener', keyPair.certificate),
      expiry('client_authority', authority.certificate),
    ]);
    await gateway.apply([], ['listener:secure']);
    expect((await scrape(gateway)).join()).not.toContain('name="secure"');
  });

  it('show a blocked event loop', async () => {
    const gateway = await startGateway();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250);
    const lagSeconds = async () =>
      Number((await scrape(gateway)).find((line) => line.includes('lag_seconds_sum')).split(' ')[1]);
    await expect.poll(lagSeconds).toBeGreaterThan(0.14);
  });
});
