import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createSecureServer } from 'node:http2';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { tool } from '../../hack/tools/index.ts';
import {
  backend,
  createAuthority,
  freePort,
  httpRoute,
  listen,
  listener,
  startGateway,
} from '../testing/index.ts';

const run = promisify(execFile);
const authority = await createAuthority();
const keyPair = await authority.issue('app.test');

/** The whole proxy, with a cleartext and a TLS listener, in front of a TLS backend that echoes. */
async function startEcho(protocol: 'http1' | 'http2') {
  const versions: string[] = [];
  const options = { cert: keyPair.certificate, key: keyPair.key, allowHTTP1: true };
  const server = createSecureServer(options, (request, response) => {
    versions.push(request.httpVersion);
    request.pipe(response);
  });
  const { port } = await listen(server);
  const tlsPort = await freePort();
  const gateway = await startGateway(
    [
      listener(tlsPort, { id: 'secure', protocol: 'HTTPS', tls: { certificates: [keyPair] } }),
      backend('app', port, {
        protocol,
        tls: { hostname: 'app.test', caCertificates: authority.certificate },
      }),
      httpRoute('plain'),
      httpRoute('secure', undefined, { listener: 'secure' }),
    ],
    { accessLog: false },
  );
  return { ...gateway, server, versions, urls: { http: gateway.url, https: `https://127.0.0.1:${tlsPort}` } };
}

async function fileOf(bytes: Buffer): Promise<string> {
  const folder = await mkdtemp(join(tmpdir(), 'sluice-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  await writeFile(join(folder, 'body'), bytes);
  return join(folder, 'body');
}

test.each(['http1', 'http2'] as const)(
  'curl uploads and downloads through to an %s backend',
  async (protocol) => {
    const { urls, versions } = await startEcho(protocol);
    const body = randomBytes(2_000_000);
    const common = [
      '-sSk',
      '--noproxy',
      '*',
      '--data-binary',
      `@${await fileOf(body)}`,
      '-w',
      '%{stderr}%{http_version}',
    ];
    const cases = [
      [urls.http, '--http1.1', '1.1'],
      [urls.http, '--http2', '1.1'],
      [urls.http, '--http2-prior-knowledge', '2'],
      [urls.https, '--http1.1', '1.1'],
      [urls.https, '--http2', '2'],
    ];
    for (const [url, flag, version] of cases) {
      const reply = await run(await tool('curl'), [...common, flag!, url!], {
        encoding: 'buffer',
        maxBuffer: 2 ** 22,
      });
      expect([flag, String(reply.stderr), reply.stdout.equals(body)]).toEqual([flag, version, true]);
    }
    expect(versions).toEqual(cases.map(() => (protocol === 'http1' ? '1.1' : '2.0')));
  },
);

test.each([
  ['http', '--h1', 'http1'],
  ['https', '--h1', 'http2'],
  ['http', '--no-tls-proto=h2c', 'http2'],
  ['https', '--no-tls-proto=h2c', 'http1'],
] as const)(
  'h2load over %s with %s to an %s backend has no failed request',
  async (scheme, flag, protocol) => {
    const { urls, versions } = await startEcho(protocol);
    const body = flag === '--h1' ? [] : ['-d', await fileOf(randomBytes(300))];
    const { stdout } = await run(await tool('h2load'), ['-n400', '-c4', '-m8', flag, ...body, urls[scheme]]);
    expect(stdout).toContain('400 succeeded, 0 failed, 0 errored');
    expect(versions).toHaveLength(400);
  },
);

test('a WebSocket crosses TLS on both sides, even to a backend that otherwise gets HTTP/2', async () => {
  const { urls, server } = await startEcho('http2');
  new WebSocketServer({ server: server as never }).on('connection', (socket) => {
    socket.on('message', (data) => socket.send(data));
  });
  const client = new WebSocket(urls.https, { ca: authority.certificate, servername: 'app.test' } as never);
  await once(client, 'open');
  const message = randomBytes(1_000_000);
  client.send(message);
  expect(message.equals((await once(client, 'message'))[0])).toBe(true);
  client.close();
  await once(client, 'close');
});
