import type { Order } from '../backends/http.ts';
import { check } from '../ledger.ts';
import type { Random } from '../random.ts';
import { TRANSPORTS, send, type Call } from './http-client.ts';
import { KIB, MIB, demand, someCall, type Kind, type World } from './kind.ts';
import { pipelined } from './pipelined.ts';
import { describe, verify, verifyOwnership } from './verify.ts';

/** More than the kernel buffers on loopback, so that the proxy has to hold back the writer. */
const BEYOND_BUFFERS = 6 * MIB;

function anyBackend(random: Random, call?: Partial<Call>, order?: Partial<Order>): Call {
  return someCall(random, random.pick(['/http1', '/http1', '/http2', '/tls']), call, order);
}

async function abandon(call: Call): Promise<void> {
  const reply = await send(call);
  verifyOwnership(call, reply);
  const isOwnDoing =
    reply.broken === 'the client left' && reply.status === (call.abort === 'upload' ? 0 : 200);
  check(isOwnDoing, 'health', describe(call, reply));
}

/** The pause keeps replies in flight, for a death to cut. */
async function callMortal(random: Random, { mortal, ledger }: World): Promise<void> {
  const call = someCall(
    random,
    '/mortal',
    {},
    { down: 20 * KIB, pauseMs: 1_000, chunked: random.pick([true, false]) },
  );
  const startedAt = performance.now();
  const reply = await send(call);
  if (!mortal.touched(startedAt)) return verify(call, reply);
  if (!reply.broken) verify(call, reply, 200, 502, 503);
  else verifyOwnership(call, reply);
  if (reply.broken) ledger.count('reply cut by a death');
  else if (reply.status !== 200) ledger.count('refusal for a dead backend');
}

/** A reply this small leaves the backend in one write, so a retry or the failover always saves it. */
async function callSpared(random: Random, { ledger }: World): Promise<void> {
  const { headers } = await demand(someCall(random, '/spared', {}, { down: 200 }));
  if (headers['x-soak-backend'] !== 'mortal') ledger.count('failover');
}

export const HTTP_EFFECTS = ['reply cut by a death', 'refusal for a dead backend', 'failover'];

export const HTTP_KINDS: Kind[] = [
  ...TRANSPORTS.map((transport) => ({
    name: transport,
    weight: transport.startsWith('one-shot') ? 20 : 60,
    run: (random: Random) => demand(anyBackend(random, { transport })),
  })),
  { name: 'pipelined', weight: 20, run: pipelined },
  {
    name: 'chunked bodies',
    weight: 30,
    run(random) {
      const [up, down] = [random.between(1, 100 * KIB), random.between(1, 100 * KIB)];
      return demand(anyBackend(random, { chunked: true }, { up, down, chunked: true }));
    },
  },
  {
    name: 'large bodies',
    weight: 6,
    run(random) {
      const [up, down] = [random.between(256 * KIB, MIB), random.between(256 * KIB, MIB)];
      const chunked = random.pick([true, false]);
      return demand(anyBackend(random, { chunked }, { up, down, chunked }));
    },
  },
  {
    name: 'slow client',
    weight: 2,
    run: (random) =>
      demand(
        anyBackend(
          random,
          { readSlowly: true },
          { down: BEYOND_BUFFERS, chunked: random.pick([true, false]) },
        ),
      ),
  },
  {
    name: 'slow backend',
    weight: 1,
    run: (random) =>
      demand(
        anyBackend(random, { chunked: random.pick([true, false]) }, { up: BEYOND_BUFFERS, stallMs: 500 }),
      ),
  },
  {
    name: 'aborted upload',
    weight: 15,
    run: (random) =>
      abandon(anyBackend(random, { abort: 'upload', chunked: random.pick([true, false]) }, { up: 60 * KIB })),
  },
  {
    name: 'aborted download',
    weight: 15,
    run(random) {
      const order = { down: 100 * KIB, pauseMs: 200, chunked: random.pick([true, false]) };
      return abandon(anyBackend(random, { abort: 'download' }, order));
    },
  },
  {
    name: 'retry',
    weight: 20,
    run: (random) =>
      demand(
        someCall(
          random,
          '/retried',
          {},
          { up: random.between(0, 80 * KIB), failOnce: random.pick(['status', 'reset']) },
        ),
      ),
  },
  { name: 'mortal backend', weight: 40, run: callMortal },
  { name: 'backend with a spare', weight: 30, run: callSpared },
];
