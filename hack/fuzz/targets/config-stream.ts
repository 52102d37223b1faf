import { listening } from '../harness/no-network.ts';
import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { pino } from 'pino';
import { DataPlane } from '../../../dataplane/runtime/data-plane.ts';
import {
  ConfigFollower,
  type ConfigTarget,
} from '../../../dataplane/runtime/config-stream/config-follower.ts';
import { LastGoodSettings } from '../../../dataplane/runtime/config-stream/last-good-settings.ts';
import { readNdjson } from '../../../common/ndjson.ts';
import type { ControllerMessage } from '../../../common/config/stream.ts';
import { CONFIG_SEEDS } from '../harness/config-seeds.ts';
import { mutateJsonLines } from '../harness/json-mutations.ts';
import { MemorySocket, settle } from '../harness/memory-socket.ts';
import { inPieces, whole } from '../harness/pieces.ts';
import type { Target } from '../target.ts';

const GATEWAY = 'default/fuzz';
const MAX_LINE_BYTES = 4096;
const HEAD = '/a HTTP/1.1\r\nHost: a.test\r\nOrigin: http://b.test\r\nX-Key: k\r\nAccept-Encoding: gzip\r\n';
const REQUESTS = [
  `GET ${HEAD}\r\n`,
  `POST ${HEAD}Content-Type: application/json\r\nContent-Length: 17\r\n\r\n{"a":["b"],"c":1}`,
].map((text) => Buffer.from(text));

/** `undefined` for a stream that is refused. */
async function readMessages(pieces: Buffer[]): Promise<unknown[] | undefined> {
  async function* chunks(): AsyncGenerator<Buffer> {
    yield* pieces;
  }
  try {
    return (await Array.fromAsync(readNdjson(chunks(), MAX_LINE_BYTES))).flat(1);
  } catch (error) {
    assert.match((error as Error).message, /^a message is (larger than|not valid JSON)/);
    return undefined;
  }
}

/** Notes in `torn` each update that fails once its commit has begun. */
function watchCommits(plane: DataPlane, torn: unknown[]): ConfigTarget {
  async function update<Result>(run: (agreed: () => Promise<void>) => Promise<Result>): Promise<Result> {
    let committing = false;
    const result = await run(async () => void (committing = true)).catch((error: unknown) => {
      if (committing) torn.push(error);
      throw error;
    });
    if (!committing) torn.push(new Error('an update was applied with no sign of its commit'));
    return result;
  }
  return {
    ready: false,
    apply: (gateway, delta) => update((agreed) => plane.apply(gateway, delta, agreed)),
    replace: (gateway, resources) => update((agreed) => plane.replace(gateway, resources, agreed)),
    remove: (gateway) => plane.remove(gateway),
  };
}

/** A value that was let through may throw only when a request or a timer uses it. */
async function sendTraffic(): Promise<void> {
  const clients = [...listening].flatMap((server) =>
    REQUESTS.map((request) => {
      const client = Object.assign(new MemorySocket(), { remoteAddress: '127.0.0.1' });
      server.emit('connection', client);
      client.feed(request);
      return client;
    }),
  );
  await delay(1);
  await settle();
  for (const client of clients) client.destroy();
}

/** True if every message was applied. */
async function follow(messages: unknown[], plane: DataPlane): Promise<boolean> {
  const torn: unknown[] = [];
  const lastGood = new LastGoodSettings(watchCommits(plane, torn));
  const follower = new ConfigFollower(GATEWAY, lastGood, pino({ enabled: false }, { write() {} }), plane);
  let applied = true;
  for (const message of messages as ControllerMessage[]) {
    const before = { version: follower.ack.version, config: plane.describeConfig(GATEWAY) };
    const ended = await follower.handle(message).then(
      () => false,
      () => true,
    );
    if (torn.length > 0) throw new Error('an update was refused, and yet partly applied', { cause: torn[0] });
    if (ended && message?.type === 'deleted') return applied;
    if (ended || follower.ack.rejection !== undefined) {
      assert.deepEqual({ version: follower.ack.version, config: plane.describeConfig(GATEWAY) }, before);
      applied = false;
    }
    if (ended) break;
    await sendTraffic();
  }
  return applied;
}

export const target: Target = {
  covers: ['common/', 'dataplane/'],
  seeds: CONFIG_SEEDS,
  dictionary: [
    '\n',
    '"',
    '*',
    '*.',
    '/',
    '(',
    '%',
    ':',
    '::1',
    '.',
    '\\u0000',
    '\\ud800',
    'null',
    '__proto__',
    '{"type":"heartbeat"}\n',
  ],
  maxBytes: 2 * MAX_LINE_BYTES,
  mutate: (input, mutator) => (mutator.random.below(10) === 0 ? undefined : mutateJsonLines(input, mutator)),
  async run(input) {
    const messages = await readMessages(inPieces(input));
    assert.deepEqual(
      messages,
      await readMessages(whole(input)),
      'the size of the reads changes the messages',
    );
    if (messages === undefined || messages.length === 0) return 'refused';

    const plane = new DataPlane({
      address: '127.0.0.1',
      inCluster: false,
      accessLog: false,
      log: pino({}, { write() {} }),
    });
    const applied = await follow(messages, plane);
    await plane.shutdown({ lingerMs: 0, drainMs: 0 });
    await settle();
    assert.equal(listening.size, 0, 'a port outlives its Gateway');
    return applied ? 'accepted' : 'refused';
  },
};
