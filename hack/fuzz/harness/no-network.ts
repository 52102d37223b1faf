// A mutated config can name any host and port, so importing this cuts the process off for good.
import dgram from 'node:dgram';
import dns from 'node:dns';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';

/** The servers that believe that they listen. `emit('connection')` reaches them. */
export const listening = new Set<net.Server>();

function failure(code: string): Error {
  return Object.assign(new Error(`${code}: the network is off`), { code });
}

net.Server.prototype.listen = function (this: net.Server) {
  listening.add(this);
  this.once('close', () => listening.delete(this));
  process.nextTick(() => this.emit('listening'));
  return this;
};

// TLS, HTTP/2, undici and ioredis all connect through this.
net.Socket.prototype.connect = function (this: net.Socket) {
  Object.assign(this, { connecting: true });
  setImmediate(() => this.destroy(failure('ECONNREFUSED')));
  return this;
};

Object.assign(dgram.Socket.prototype, {
  bind(this: dgram.Socket) {
    process.nextTick(() => this.emit('listening'));
    return this;
  },
  connect() {},
  send() {},
});

const QUERIES = Object.getOwnPropertyNames(dns.Resolver.prototype).filter((name) => name !== 'constructor');
const answerLater = (...args: unknown[]): void =>
  process.nextTick(args.at(-1) as () => void, failure('ENOTFOUND'));
const reject = (): Promise<never> => Promise.reject(failure('ENOTFOUND'));
for (const name of [...QUERIES, 'lookup', 'lookupService']) {
  for (const owner of [dns, dns.Resolver.prototype]) Object.assign(owner, { [name]: answerLater });
  for (const owner of [dns.promises, dns.promises.Resolver.prototype])
    Object.assign(owner, { [name]: reject });
}
syncBuiltinESMExports();
