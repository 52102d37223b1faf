import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import type { ApiServer } from '../../../hack/tools/testing/api-server.ts';
import { Controller, type ControllerOptions } from '../../../controller/runtime/controller.ts';
import { fetchStreamCredentials } from '../../../controller/stream/local-credentials.ts';
import {
  StreamClient,
  type StreamClientOptions,
} from '../../../dataplane/runtime/config-stream/stream-client.ts';
import { openStream } from '../../../dataplane/runtime/config-stream/open-stream.ts';
import { Metrics } from '../../../common/ops/metrics.ts';
import { resourceKey, type ConfigDelta, type Resource } from '../../../common/config/resources.ts';
import { readNdjson } from '../../../common/ndjson.ts';
import {
  PROTOCOL_VERSION,
  encodeMessage,
  type Ack,
  type ControllerMessage,
  type StreamCredentials,
  type UnboundPort,
} from '../../../common/config/stream.ts';
import type { Space } from './cluster.ts';
import { startRelay } from './relay.ts';

export function recordingLog() {
  const lines: string[] = [];
  return { lines, log: pino({ level: 'debug' }, { write: (line) => void lines.push(line) }) };
}

/** A controller in this process that watches one namespace through a relay. It stops with the test. */
export async function startReplica(
  server: ApiServer,
  space: Space,
  { refuse, ...options }: Partial<ControllerOptions> & { refuse?: (line: string) => number | undefined } = {},
  port = 0,
) {
  const relay = await startRelay(server);
  if (refuse) relay.refuse = refuse;
  const { log, lines } = recordingLog();
  const controller = new Controller({
    client: relay.client,
    log,
    namespace: space.namespace,
    name: 'sluice',
    watchNamespaces: [space.namespace],
    compiler: { inCluster: false },
    provisioning: undefined,
    leaseMs: 15_000,
    ...options,
  });
  onTestFinished(() => controller.stop());
  const url = new URL(`https://127.0.0.1:${await controller.listen('127.0.0.1', port, '127.0.0.1')}`);
  return {
    controller,
    relay,
    url,
    logs: () => lines.join(''),
    metrics: () => controller.metrics.registry.metrics(),
    leads: () => expect.poll(() => controller.leading).toBe(true),
    /** Waits until the controller has a feed for the Gateway. */
    serves: (name = 'edge') =>
      expect
        .poll(() => controller.metrics.registry.metrics())
        .toContain(`gateway="${space.namespace}/${name}"`),
  };
}

export async function startLeader(...parameters: Parameters<typeof startReplica>) {
  const replica = await startReplica(...parameters);
  await replica.leads();
  return replica;
}

export function credentialsFor({ client, namespace }: Space, name = 'edge'): Promise<StreamCredentials> {
  return fetchStreamCredentials(client, { namespace, name }, { namespace, name: 'sluice-stream-ca' });
}

/** A stream that the test reads and acks by hand. */
export async function subscribe(
  url: URL,
  gateway: string,
  credentials: StreamCredentials,
  protocol = PROTOCOL_VERSION,
  features?: string,
) {
  const query = { gateway, protocol: String(protocol), proxy: 'by-hand', ...(features && { features }) };
  const { up, down } = await openStream(url, query, credentials, new AbortController().signal);
  onTestFinished(() => void up.destroy());
  const stream = {
    up,
    messages: [] as Exclude<ControllerMessage, { type: 'heartbeat' }>[],
    heartbeats: 0,
    ended: false,
    text: () => JSON.stringify(stream.messages),
    ack(fields: Partial<Ack> = {}): void {
      const { version } = (stream.messages.at(-1) ?? { version: 0 }) as { version: number };
      up.write(encodeMessage({ type: 'ack', version, unbound: [], ...fields }));
    },
    /** Until this is called, nothing is read. It returns after the first message. */
    async read() {
      void collect()
        .catch(() => undefined)
        .finally(() => (stream.ended = true));
      await expect.poll(() => stream.messages.length).toBeGreaterThan(0);
      return stream;
    },
  };
  async function collect(): Promise<void> {
    for await (const batch of readNdjson(down, Infinity)) {
      for (const message of batch as ControllerMessage[]) {
        if (message.type === 'heartbeat') stream.heartbeats++;
        else stream.messages.push(message);
      }
    }
  }
  return stream;
}

/** The proxy's real stream client, applying config to a map in place of sockets. */
export function startFollower(url: URL, space: Space, options: Partial<StreamClientOptions> = {}) {
  const { log, lines } = recordingLog();
  const metrics = new Metrics();
  const follower = {
    resources: new Map<string, Resource>(),
    ready: false,
    snapshots: 0,
    unbound: [] as UnboundPort[],
    logs: () => lines.join(''),
    text: () => JSON.stringify([...follower.resources.values()]),
    async apply(_gateway: string, { upserts, removals }: ConfigDelta) {
      for (const key of removals) follower.resources.delete(key);
      for (const resource of upserts) follower.resources.set(resourceKey(resource), resource);
      return { unbound: follower.unbound };
    },
    async replace(gateway: string, resources: Resource[]) {
      follower.snapshots++;
      follower.resources.clear();
      return follower.apply(gateway, { upserts: resources, removals: [] });
    },
    remove: async () => follower.resources.clear(),
  };
  const client = new StreamClient({
    gateway: `${space.namespace}/edge`,
    controller: url,
    name: 'follower',
    address: undefined,
    credentials: () => credentialsFor(space),
    target: follower,
    metrics,
    log,
    ...options,
  });
  onTestFinished(() => client.stop());
  return follower;
}
