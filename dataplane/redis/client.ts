import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { parseRedisUrl } from '../../common/net/redis-url.ts';
import type { RedisSettings } from '../../common/config/settings.ts';
import type { AddressRule } from './addresses.ts';
import { nodeConnector, sentinelConnection } from './connectors.ts';

export type RedisClient = Redis | Cluster;

/** The jitter keeps a fleet from reconnecting in step. */
const reconnectDelayMs = (attempt: number): number => Math.min(attempt * 50, 750) + Math.random() * 250;

/**
 * A client that never queues or repeats a command: a request that has been answered without Redis must
 * not be counted later. A connection that is silent for `silenceMs` is replaced.
 */
export function createClient(settings: RedisSettings, silenceMs: number, rule: AddressRule): RedisClient {
  const target = parseRedisUrl(settings.url);
  const first = target.nodes[0]!;
  const tls: ConnectionOptions | undefined = target.tls ? { ca: settings.caCertificates } : undefined;
  const common = {
    username: target.username,
    password: settings.password ?? target.password,
    tls,
    Connector: nodeConnector(rule),
    protocol: 2,
    connectionName: 'sluice',
    disableClientInfo: true,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    connectTimeout: silenceMs,
    commandTimeout: silenceMs,
    socketTimeout: silenceMs,
  } satisfies RedisOptions;

  if (target.mode === 'cluster') {
    return new Cluster(target.nodes, {
      redisOptions: common,
      enableOfflineQueue: false,
      // Zero turns off the second queue, in which the cluster client holds commands to retry.
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      retryDelayOnTryAgain: 10,
      maxRedirections: 4,
      slotsRefreshInterval: 5000,
      clusterRetryStrategy: reconnectDelayMs,
      // Certificates name hosts, not the addresses that the client would put in their place.
      dnsLookup: (hostname, done) => done(null, hostname),
    });
  }

  const direct = {
    ...common,
    db: target.database,
    enableOfflineQueue: false,
    retryStrategy: reconnectDelayMs,
    // After a failover the old master is a replica, and a new connection finds the new one.
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  } satisfies RedisOptions;

  if (target.mode === 'single') {
    const servername = isIP(first.host) === 0 ? first.host : undefined;
    return new Redis({ ...direct, ...first, tls: tls && { ...tls, servername } });
  }
  return new Redis({
    ...direct,
    ...sentinelConnection(rule),
    sentinels: target.nodes,
    name: target.master,
    sentinelUsername: target.sentinelUsername,
    sentinelPassword: target.sentinelPassword,
    sentinelTLS: tls,
    enableTLSForSentinelMode: target.tls,
    sentinelCommandTimeout: silenceMs,
    sentinelRetryStrategy: reconnectDelayMs,
    sentinelReconnectStrategy: () => 5000,
    failoverDetector: true,
  });
}
