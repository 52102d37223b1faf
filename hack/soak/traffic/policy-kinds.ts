import { isDeepStrictEqual } from 'node:util';
import { CARD } from '../backends/http.ts';
import { INVALID, VALID, invalidCaller, validCaller } from '../credentials.ts';
import { check } from '../ledger.ts';
import { BURST_LIMIT } from '../manifests.ts';
import { PROXY_HOSTS } from '../network.ts';
import { payload, type Random } from '../random.ts';
import { send } from './http-client.ts';
import { KIB, demand, someCall, type Kind, type World } from './kind.ts';
import { describe, verify } from './verify.ts';

const BURST_SIZE = 8;
const GUARDED_PATHS = ['/guarded', '/cached/0', '/orders', '/mirrored'];

/** How many of a burst from one new bucket, spread over the proxies, are admitted. */
export async function burst(random: Random): Promise<number> {
  const headers = { 'x-soak-bucket': random.id() };
  const calls = Array.from({ length: BURST_SIZE }, (_, index) =>
    someCall(random, '/limited', { headers, host: PROXY_HOSTS[index % PROXY_HOSTS.length]! }, { up: 0 }),
  );
  const replies = await Promise.all(calls.map((call) => demand(call, 200, 429)));
  return replies.filter(({ status }) => status === 200).length;
}

async function limited(random: Random, { redis, ledger }: World): Promise<void> {
  const startedAt = performance.now();
  const admitted = await burst(random);
  const isExact = !redis.touched(startedAt);
  // Without Redis each proxy admits the limit by itself, on top of what Redis had admitted.
  const most = isExact ? BURST_LIMIT : BURST_LIMIT * (PROXY_HOSTS.length + 1);
  check(
    admitted >= BURST_LIMIT && admitted <= most,
    'policy',
    `a limit of ${BURST_LIMIT} admitted ${admitted}`,
  );
  if (isExact) ledger.count('exact limit');
  else if (admitted > BURST_LIMIT) ledger.count('limit without Redis');
}

async function cached(random: Random, { ledger }: World): Promise<void> {
  const headers = random.pick(VALID.JWT);
  const call = someCall(random, `/cached/${random.between(0, 2)}`, { headers }, { up: 0, down: 2 * KIB });
  const reply = await send(call);
  if (!/hit|collapsed/.test(String(reply.headers['cache-status']))) return verify(call, reply);
  const { 'x-soak-for': owner, 'x-soak-id': id } = reply.headers;
  check(reply.status === 200 && !reply.broken, 'health', describe(call, reply));
  check(
    owner === `${headers['x-soak-caller']} ${call.path}`,
    'delivery',
    `${call.order.id} got the entry of ${owner}`,
  );
  check(
    reply.body.equals(payload(`${id}/down`, 2 * KIB)),
    'delivery',
    `${call.order.id} got a damaged entry`,
  );
  ledger.count('cache hit');
}

async function transformed(random: Random): Promise<void> {
  const headers = validCaller(random);
  const kept = { id: random.id(), note: payload(random.id(), random.between(1, 40 * KIB)).toString('hex') };
  const call = { headers, json: { ...kept, discount: 99 }, chunked: random.pick([true, false]) };
  const { body } = await demand(someCall(random, '/orders', call, { up: undefined }));
  const { card, received } = JSON.parse(body.toString());
  const { buyer, discount, ...rest } = received;
  check(isDeepStrictEqual(rest, kept), 'delivery', `the order ${kept.id} came back changed`);
  const isEdited =
    buyer === headers['x-soak-caller'] && discount === undefined && card === CARD.slice(-4).padStart(16, '*');
  check(isEdited, 'policy', `the order ${kept.id} has buyer ${buyer}, discount ${discount} and card ${card}`);
}

async function churned(random: Random, world: World): Promise<void> {
  const [name, outage] = random.pick([...world.churned]);
  const isValid = random.pick([true, false]);
  const headers = isValid ? validCaller(random) : invalidCaller(random);
  const call = someCall(random, `/${name}`, { headers }, { up: 0 });
  const startedAt = performance.now();
  const reply = await send(call);
  const inFlux = outage.touched(startedAt);
  verify(call, reply, isValid ? 200 : 401, ...(inFlux ? [404, 500] : []));
  world.ledger.count(inFlux ? 'route in flux' : 'route being edited');
}

export const POLICY_EFFECTS = [
  'exact limit',
  'limit without Redis',
  'cache hit',
  'route in flux',
  'route being edited',
];

export const POLICY_KINDS: Kind[] = [
  ...Object.entries(VALID).map(([name, callers]) => ({
    name,
    weight: 50,
    run: (random: Random) => demand(someCall(random, '/guarded', { headers: random.pick(callers) })),
  })),
  ...Object.entries(INVALID).map(([name, callers]) => ({
    name,
    weight: 12,
    run: (random: Random) =>
      demand(someCall(random, random.pick(GUARDED_PATHS), { headers: invalidCaller(random, callers) }), 401),
  })),
  { name: 'limited burst', weight: 12, run: limited },
  { name: 'cached', weight: 60, run: cached },
  { name: 'transformed', weight: 25, run: transformed },
  {
    name: 'invalid body',
    weight: 10,
    run(random) {
      const call = { headers: validCaller(random), json: { id: random.id(), note: 7 } };
      return demand(someCall(random, '/orders', call, { up: undefined, forbidden: true }), 400);
    },
  },
  {
    name: 'mirrored',
    weight: 20,
    run: (random) =>
      demand(
        someCall(random, '/mirrored', { headers: validCaller(random) }, { up: random.between(0, 100 * KIB) }),
      ),
  },
  { name: 'churned route', weight: 80, run: churned },
];
