import { once } from 'node:events';
import grpc from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { startBackend } from '../../dataplane/testing/net.ts';
import { bearer, consumer, ORDERS, secret, startSite } from '../auth/testing/site.ts';
import { backend, policy, route } from '../testing/manifests.ts';

const GROUP = 'gateway.networking.k8s.io';
const PATH = '/test.Echo/Say';

/** A key, two requests a day for each caller, and the caller's name for the backend. */
function guards(kind, name) {
  const targetRefs = [{ group: GROUP, kind, name }];
  return [
    secret('acme', { key: 'sesame' }),
    consumer('acme', { apiKeys: [{ secretRef: { name: 'acme', key: 'key' } }] }),
    policy('AuthPolicy', name, {
      targetRefs,
      authentication: [{ name: 'keys', apiKey: { ...ORDERS, header: 'Authorization' } }],
      forward: { headers: [{ name: 'X-Who', expression: 'identity.subject' }] },
    }),
    policy('RateLimitPolicy', name, {
      targetRefs,
      limits: [{ name: 'daily', requests: 2, window: '1d', by: ['identity.subject'] }],
    }),
  ];
}

async function startGrpcBackend() {
  const callers = [];
  const server = new grpc.Server();
  const say = ({ request, metadata }, done) => {
    callers.push(metadata.get('x-who'));
    done(null, request);
  };
  server.register(PATH, say, Buffer.from, String, 'unary');
  const port = await new Promise((resolve) => {
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) => resolve(bound));
  });
  onTestFinished(() => server.forceShutdown());
  return { port, callers };
}

test('auth and limits guard a GRPCRoute', async () => {
  const echo = await startGrpcBackend();
  const grpcRoute = {
    apiVersion: `${GROUP}/v1`,
    kind: 'GRPCRoute',
    metadata: { name: 'echo' },
    spec: {
      parentRefs: [{ name: 'edge' }],
      hostnames: ['echo.test'],
      rules: [{ backendRefs: [{ name: 'echo', port: 80 }] }],
    },
  };
  const site = await startSite([backend('echo', echo.port), grpcRoute, guards('GRPCRoute', 'echo')]);
  const client = new grpc.Client(`127.0.0.1:${site.port}`, grpc.credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
    'grpc.default_authority': 'echo.test',
  });
  onTestFinished(() => client.close());
  const say = (key) =>
    new Promise((resolve) => {
      const metadata = grpc.Metadata.fromHttp2Headers({ 'x-who': 'root', ...(key && bearer(key)) });
      client.makeUnaryRequest(PATH, Buffer.from, String, 'hello', metadata, (error, reply) =>
        resolve(error ? grpc.status[error.code] : reply),
      );
    });

  const replies = [];
  for (const key of [undefined, 'wrong', 'sesame', 'sesame', 'sesame']) replies.push(await say(key));
  expect(replies).toEqual(['UNAUTHENTICATED', 'UNAUTHENTICATED', 'hello', 'hello', 'RESOURCE_EXHAUSTED']);
  expect(echo.callers).toEqual([['acme'], ['acme']]);
});

test('a WebSocket is guarded, and passes the cache, compression and gRPC-Web layers', async () => {
  const app = await startBackend();
  const callers = [];
  new WebSocketServer({ server: app.server }).on('connection', (socket, { headers }) => {
    callers.push(headers['x-who']);
    socket.on('message', (data) => socket.send(data));
  });
  const site = await startSite([
    backend('chat', app.port),
    route('chat', 'chat'),
    guards('HTTPRoute', 'chat'),
    policy('CachePolicy', 'chat', { defaultTTL: '1h' }),
    policy('TransformPolicy', 'chat', { compression: {}, grpcWeb: {} }),
  ]);
  async function echo(key) {
    const headers = { ...bearer(key), 'accept-encoding': 'gzip' };
    const socket = new WebSocket(`ws://127.0.0.1:${site.port}/chat`, { headers });
    await once(socket, 'open');
    socket.send('hello');
    const [data] = await once(socket, 'message');
    socket.terminate();
    return String(data);
  }

  await expect(echo('wrong')).rejects.toThrow('401');
  expect([await echo('sesame'), await echo('sesame')]).toEqual(['hello', 'hello']);
  await expect(echo('sesame')).rejects.toThrow('429');
  expect(callers).toEqual(['acme', 'acme']);
});
