// The least that a proxy can cost on Node: Sluice's own reads and writes, with nothing parsed between them.
// It has no backpressure, so it is only for small messages that take turns.
import { connect, createServer, type Socket } from 'node:net';
import { BACKEND_READS, CLIENT_READS, readIntoSharedMemory } from '../../dataplane/memory/shared-reads.ts';
import { OUTPUT, SocketOutput } from '../../dataplane/transport/socket-output.ts';

const [port, backendPort] = process.argv.slice(2).map(Number) as [number, number];
const host = '127.0.0.1';

function pass(reads: Buffer, length: number, to: SocketOutput): boolean {
  const offset = to.reserve(length);
  to.commit(offset + reads.copy(OUTPUT, offset, 0, length));
  return true;
}

function relay(client: Socket): void {
  const toClient = new SocketOutput(client);
  const onread = {
    buffer: BACKEND_READS,
    callback: (length: number) => pass(BACKEND_READS, length, toClient),
  };
  const backend = connect({ host, port: backendPort, noDelay: true, onread }, () => {
    const toBackend = new SocketOutput(backend);
    if (!readIntoSharedMemory(client, (length) => pass(CLIENT_READS, length, toBackend)))
      throw new Error('This Node cannot read into shared memory.');
    client.resume();
  });
  // Every error is followed by `close`.
  client.on('error', () => {}).on('close', () => backend.destroy());
  backend.on('error', () => {}).on('close', () => client.destroy());
}

createServer({ pauseOnConnect: true, noDelay: true }, relay).listen(port, host);
