import { createServer as createHttpsServer } from 'node:https';
import { createServer as createHttp2Server } from 'node:http2';
import { connect } from 'node:tls';
import { expect, test } from 'vitest';
import {
  backend,
  createAuthority,
  freePort,
  httpRoute,
  listen,
  listener,
  rule,
  send,
  settings,
  startBackend,
  startGateway,
  streamRoute,
} from '../../dataplane/testing/index.ts';

const authority = await createAuthority();
const { certificate, key } = await authority.issue('app.test');
const TLS = { hostname: 'app.test', caCertificates: authority.certificate };
const secure = (options = {}) =>
  listen(createHttpsServer({ cert: certificate, key, ...options }, (_, response) => response.end()));

async function detailFor(port, fields) {
  const { url, logs } = await startGateway([backend('app', port, fields), httpRoute('all')]);
  const { status, text } = await send(url);
  const { failureDetail } = logs.find(({ msg }) => msg === 'request');
  expect(status).toBe(502);
  expect(text).not.toContain(failureDetail);
  return failureDetail;
}

test.each(['http1', 'http2'])('the record names the check that an %s backend failed', async (protocol) => {
  const ALPNProtocols = ['h2', 'http/1.1'];
  const { port } = await secure({ ALPNProtocols });
  const detail = (at, tls) => detailFor(at, { protocol, tls: { ...TLS, ...tls } });
  expect(await detail(port, { hostname: 'other.test' })).toMatch(/ALTNAME_INVALID.*other\.test.*app\.test/);
  const { certificate: caCertificates } = await createAuthority('Other');
  expect(await detail(port, { caCertificates })).toMatch(/UNABLE_TO_GET_ISSUER/);
  const subjectAltNames = [{ type: 'URI', value: 'spiffe://a/b' }];
  expect(await detail(port, { subjectAltNames })).toMatch(/subjectAltNames/);
  expect(await detail((await secure({ ALPNProtocols, requestCert: true })).port)).toMatch(
    /certificate required/,
  );
  expect(await detail((await startBackend()).port)).toMatch(/^ERR_SSL|^EPROTO/);
  expect(await detail(await freePort())).toMatch(/ECONNREFUSED/);
});

test('the record says what an HTTP/2 backend did wrong', async () => {
  expect(await detailFor((await startBackend()).port, { protocol: 'http2' })).toMatch(/does not speak it/);
  const short = createHttp2Server().on('stream', (stream) =>
    stream.on('error', () => {}).respond({ 'content-length': 5 }, { endStream: true }),
  );
  expect(await detailFor((await listen(short)).port, { protocol: 'http2' })).toMatch(/Content-Length/);
});

test("a stream's record names the failed check too", async () => {
  const { port } = await secure();
  const gateway = await startGateway((own) => [
    listener(own, { protocol: 'TLS', tls: { certificates: [{ certificate, key }] } }),
    backend('app', port, { tls: { ...TLS, hostname: 'other.test' } }),
    streamRoute('all', 'app'),
  ]);
  const ca = authority.certificate;
  connect({ port: gateway.port, host: '127.0.0.1', ca, servername: 'app.test' })
    .on('error', () => {})
    .resume();
  await expect.poll(() => gateway.logs.find(({ msg }) => msg === 'stream')?.failureDetail).toMatch(/ALTNAME/);
});

test("the debug level tells a request's story, with no credential", async () => {
  let answered = 0;
  const app = await startBackend((request, response) =>
    answered++ === 0 ? request.socket.end('nonsense\r\n\r\n') : response.end(),
  );
  const retry = { attempts: 1, codes: [], backoffMs: 0 };
  const broken = { type: 'policy', id: 'AuthPolicy/default/typo', kind: 'Broken' };
  const { url, logs, apply } = await startGateway([
    settings({ logLevel: 'debug', redact: ['client'] }),
    backend('app', app.port),
    httpRoute('all', [rule({ retry })]),
    broken,
    httpRoute('closed', undefined, { hostnames: ['closed.test'], policies: [broken.id] }),
  ]);
  async function storyOf(headers) {
    const reply = await send(`${url}/a?key=hunter2`, { headers });
    return logs.filter(({ level, requestId }) => level === 20 && requestId === reply.headers['x-request-id']);
  }
  expect(await storyOf({ authorization: 'hunter2' })).toMatchObject([
    { msg: 'a rule matched', path: '/a', route: 'HTTPRoute/default/all', client: '[redacted]' },
    {
      msg: 'an attempt ended',
      attempt: 1,
      outcome: 'malformed',
      failureDetail: 'The status line is malformed.',
    },
    { msg: 'an attempt ended', attempt: 2, outcome: 'complete', status: 200 },
    { msg: 'a request ended', status: 200 },
  ]);
  expect(await storyOf({ host: 'closed.test' })).toMatchObject([
    { msg: 'a rule matched' },
    { msg: 'a policy ran', policy: broken.id },
    { msg: 'a request ended', status: 500, policy: broken.id, failure: 'invalid_policy' },
  ]);
  expect(JSON.stringify(logs)).not.toContain('hunter2');
  await apply(settings());
  expect(await storyOf({})).toEqual([]);
});
