import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { parseRedisUrl } from '../../common/net/redis-url.ts';
import { authoritiesOf, trusting } from '../../common/net/trust.ts';
import type { RedisSettings } from '../../common/config/settings.ts';
import { type AddressRule, withServerNames } from './addresses.ts';
import { nodeConnector, reportReadyChecks, sentinelConnection } from './connectors.ts';

export type RedisClient = Redis | Cluster;
export type RedisError = NodeJS.ErrnoException & { command?: { name: string }; lastNodeError?: Error };

/** The jitter keeps a fleet from reconnecting in step. */
const reconnectDelayMs = (attempt: number): number => Math.min(attempt * 50, 750) + Math.random() * 250;

/**
 * A client that never queues or repeats a command: a request that has been answered without Redis must
 * not be counted later. A connection that is silent for `silenceMs` is replaced.
 */
export function createClient(settings: RedisSettings, silenceMs: number, allowed: AddressRule): RedisClient {
  const target = parseRedisUrl(settings.url);
  const rule = target.tls ? withServerNames(allowed, target.nodes) : allowed;
  const tls = target.tls
    ? trusting(authoritiesOf(settings.caCertificates, settings.extraCaCertificates))
    : undefined;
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
    const Connector = nodeConnector(rule, (error) => cluster.emit('node error', error));
    const cluster: Cluster = new Cluster(target.nodes, {
      redisOptions: { ...common, Connector },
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
    return reportReadyChecks(cluster);
  }

  const direct = {
    ...common,
    db: target.database,
    enableOfflineQueue: false,
    retryStrategy: reconnectDelayMs,
    // After a failover the old master is a replica, and a new connection finds the new one.
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  } satisfies RedisOptions;

  if (target.mode === 'single') return keepToDatabase(new Redis({ ...direct, ...target.nodes[0] }));
  const client: Redis = new Redis({
    ...direct,
    ...sentinelConnection(rule, (error) => client.emit('node error', error)),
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
  return keepToDatabase(client);
}

/** After a refused SELECT the library would go on in database 0, among someone else's keys. */
function keepToDatabase(client: Redis): Redis {
  return client.on('error', (error: RedisError) => {
    if (error.command?.name === 'select') client.disconnect(true);
  });
}
