import { connect, type Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import { AbstractConnector, type Cluster, type Redis, type RedisOptions, SentinelConnector } from 'ioredis';
import type { AddressRule } from './addresses.ts';

type Connector = NonNullable<RedisOptions['Connector']>;

/** The library's own connector takes no lookup function, and loses the errors of sentinels and Cluster nodes. */
export function nodeConnector(rule: AddressRule, onError?: (error: Error) => void): Connector {
  return class extends AbstractConnector {
    readonly #options: RedisOptions;

    constructor(options: unknown) {
      super((options as RedisOptions).disconnectTimeout ?? 0);
      this.#options = options as RedisOptions;
    }

    async connect(): Promise<Socket> {
      const { host = '', port = 0, tls } = this.#options;
      const address = rule({ host, port });
      const socket = tls ? connectTls({ ...address, ...(tls as ConnectionOptions) }) : connect(address);
      this.stream = socket.once('error', (error: Error) => {
        this.firstError = error;
        onError?.(error);
      });
      return socket;
    }
  };
}

/** The method that opens every connection to a sentinel, which the library's types call private. */
const Sentinels = SentinelConnector as unknown as new (options: unknown) => AbstractConnector & {
  connect(): Promise<Socket>;
  connectToSentinel(endpoint: unknown, options?: RedisOptions): Redis;
};

/** Holds the sentinels, the sentinels that they name, and the master to the rule. */
export function sentinelConnection(
  rule: AddressRule,
  onError: (error: Error) => void,
): Pick<RedisOptions, 'Connector' | 'natMap'> {
  const Connector = nodeConnector(rule, onError);
  return {
    Connector: class extends Sentinels {
      override connectToSentinel(endpoint: unknown, options?: RedisOptions): Redis {
        return super.connectToSentinel(endpoint, { ...options, Connector });
      }
    },
    // What this gives for the master goes to `net.connect` as it is.
    natMap(announced) {
      const colon = announced.lastIndexOf(':');
      return rule({ host: announced.slice(0, colon), port: Number(announced.slice(colon + 1)) });
    },
  };
}

type ReadyCallback = (error?: Error | null, state?: string) => void;

/** The library reconnects for ever, and says nothing, while its private check of a Cluster fails. */
export function reportReadyChecks(cluster: Cluster): Cluster {
  const internals = cluster as unknown as { readyCheck(done: ReadyCallback): void };
  const check = internals.readyCheck.bind(cluster);
  internals.readyCheck = (done) =>
    check((error, state) => {
      if (error || state) cluster.emit('node error', error ?? new Error(`the Cluster's state is ${state}`));
      done(error, state);
    });
  return cluster;
}
