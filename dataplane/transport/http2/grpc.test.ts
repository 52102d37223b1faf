import { once } from 'node:events';
import * as grpc from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { call } from '../testing/client.ts';
import { backendAt, rigFor, type RigOptions, startRig } from '../testing/rig.ts';

const encode = (text: string) => Buffer.from(text);
const decode = (bytes: Buffer) => bytes.toString();
const method = (name: string, streams: boolean) => ({
  path: `/test.Echo/${name}`,
  requestStream: streams,
  responseStream: streams,
  requestSerialize: encode,
  requestDeserialize: decode,
  responseSerialize: encode,
  responseDeserialize: decode,
});

function clientOf(port: number) {
  const client = new grpc.Client(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => client.close());
  return {
    say: (text: string) =>
      new Promise<string | grpc.ServiceError>((resolve) => {
        client.makeUnaryRequest('/test.Echo/Say', encode, decode, text, (error, reply) =>
          resolve(error ?? reply!),
        );
      }),
    chat: () => client.makeBidiStreamRequest('/test.Echo/Chat', encode, decode).on('error', () => {}),
  };
}

async function startEcho(options?: RigOptions) {
  const chats: grpc.ServerDuplexStream<string, string>[] = [];
  const server = new grpc.Server();
  server.addService(
    { say: method('Say', false), chat: method('Chat', true) },
    {
      say: ({ request }: { request: string }, done: grpc.sendUnaryData<string>) =>
        request === 'fail'
          ? done({ code: grpc.status.NOT_FOUND, details: 'no such thing' })
          : done(null, request),
      chat(chat: grpc.ServerDuplexStream<string, string>) {
        chats.push(chat);
        chat.on('data', (text: string) => chat.write(text.toUpperCase()));
        chat.on('end', () => chat.end(grpc.Metadata.fromHttp2Headers({ 'x-count': '2' })));
      },
    },
  );
  const port = await new Promise<number>((resolve) => {
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) => resolve(bound));
  });
  onTestFinished(() => server.forceShutdown());
  const rig = await startRig(backendAt([port]), { http2: true, ...options });
  return { ...clientOf(rig.port), rig, server, chats };
}

test('unary calls pass, large ones and failures too', async () => {
  const { say } = await startEcho();
  expect(await say('hello')).toBe('hello');
  expect(await say('a'.repeat(3_000_000))).toHaveLength(3_000_000);
  expect(await say('fail')).toMatchObject({ code: grpc.status.NOT_FOUND, details: 'no such thing' });
});

test('a reply of trailers only stays one frame', async () => {
  const { rig } = await startEcho();
  const headers = { 'content-type': 'application/grpc' };
  const reply = await call('http2', rig.port, { path: '/test.Echo/Missing', headers, body: '\0\0\0\0\0' });
  expect([reply.headers['grpc-status'], reply.trailers]).toEqual(['12', {}]);
  expect(rig.finished[0]).toMatchObject({ bytesSent: 0, failure: undefined });
});

test('a stream runs both ways and ends with its trailers', async () => {
  const chat = (await startEcho()).chat();
  for (const word of ['one', 'two']) {
    chat.write(word);
    expect(await once(chat, 'data')).toEqual([word.toUpperCase()]);
  }
  const [status] = await once(chat.end(), 'status');
  expect([status.code, status.metadata.get('x-count')]).toEqual([grpc.status.OK, ['2']]);
});

test('cancelling reaches the backend', async () => {
  const echo = await startEcho();
  const chat = echo.chat();
  chat.write('a');
  await once(chat, 'data');
  chat.cancel();
  await expect.poll(() => echo.chats[0]!.cancelled).toBe(true);
});

test('a backend that dies in mid-stream is UNAVAILABLE', async () => {
  const echo = await startEcho();
  const chat = echo.chat();
  chat.write('a');
  await once(chat, 'data');
  echo.server.forceShutdown();
  expect((await once(chat, 'error'))[0].code).toBe(grpc.status.UNAVAILABLE);
});

test('the gateway keeps a grpc-timeout that the backend ignores', async () => {
  const rig = await rigFor('http2', () => {});
  const headers = { 'content-type': 'application/grpc+proto', 'grpc-timeout': '100m' };
  const reply = await call('http2', rig.port, { headers, body: '' });
  expect(reply).toMatchObject({ status: 200, headers: { 'grpc-status': '4' } });
});

test.each([
  [401, grpc.status.UNAUTHENTICATED],
  [403, grpc.status.PERMISSION_DENIED],
  [404, grpc.status.UNIMPLEMENTED],
  [429, grpc.status.RESOURCE_EXHAUSTED],
  [500, grpc.status.UNAVAILABLE],
  [503, grpc.status.UNAVAILABLE],
  [504, grpc.status.DEADLINE_EXCEEDED],
])("the gateway's own %i is gRPC status %i", async (status, code) => {
  const detail = '100% não\n';
  const rig = await startRig(backendAt([]), {
    before: (exchange) => exchange.refuse({ status, code: 'no', detail, headers: ['retry-after', '3'] }),
  });
  const error = (await clientOf(rig.port).say('a')) as grpc.ServiceError;
  expect([error.code, error.details, error.metadata.get('retry-after')]).toEqual([code, detail, ['3']]);
  expect(rig.finished[0]!.status).toBe(status);
});
