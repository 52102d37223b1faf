import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { stopWithTest } from '../../../dataplane/testing/net.ts';

const PROTOS = join(import.meta.dirname, 'protos');

export const ORDERS = loadSync('shop.proto', { includeDirs: [PROTOS], longs: String, enums: String })[
  'shop.Orders'
];
export const DESCRIPTORS = readFileSync(join(PROTOS, 'shop.binpb.gz'));

export function descriptorMap(bytes = DESCRIPTORS) {
  return {
    kind: 'ConfigMap',
    metadata: { name: 'protos' },
    binaryData: { 'shop.pb': bytes.toString('base64') },
  };
}

export function transcoding(options = {}) {
  const descriptorSet = { configMapRef: { name: 'protos', key: 'shop.pb' } };
  return { grpcTranscoding: { descriptorSet, services: ['shop.Orders'], ...options } };
}

/** `Echo` gives back its request, or fails with the status in `id` when the note is `fail`. */
export async function startOrders(watch = (call) => call.end()) {
  const calls = [];
  const server = new grpc.Server();
  server.addService(ORDERS, {
    Echo(call, done) {
      calls.push(call);
      const { id, note } = call.request;
      if (note === 'fail') done({ code: Number(id), details: 'nö 100%' });
      else if (note !== 'hang') done(null, call.request);
    },
    Latest: (_call, done) => done(null, { note: 'latest' }),
    Watch(call) {
      calls.push(call);
      watch(call);
    },
  });
  const port = await new Promise((resolve, reject) =>
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (error, bound) =>
      error ? reject(error) : resolve(bound),
    ),
  );
  stopWithTest(() => server.forceShutdown());
  return { port, calls };
}
