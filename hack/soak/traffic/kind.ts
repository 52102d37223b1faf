import type { Order } from '../backends/http.ts';
import type { Ledger } from '../ledger.ts';
import { PROXY_HOSTS } from '../network.ts';
import type { Outage } from '../outage.ts';
import type { Random } from '../random.ts';
import { TRANSPORTS, send, type Call, type Reply } from './http-client.ts';
import { verify } from './verify.ts';

/** What the traffic knows of the faults around it. */
export interface World {
  ledger: Ledger;
  redis: Outage;
  mortal: Outage;
  /** The churned routes by name. Each one's outage covers its coming and its going. */
  churned: Map<string, Outage>;
}

export interface Kind {
  name: string;
  /** Its share of the mix. */
  weight: number;
  /** Throws if an invariant is broken. */
  run(random: Random, world: World): Promise<unknown>;
}

export const KIB = 1024;
export const MIB = 1024 * KIB;

/** A small request by any transport to any proxy, unless told otherwise. */
export function someCall(
  random: Random,
  path: string,
  call: Partial<Call> = {},
  order: Partial<Order> = {},
): Call {
  return {
    host: random.pick(PROXY_HOSTS),
    transport: random.pick(['keep-alive', 'keep-alive', 'TLS', 'HTTP/2', ...TRANSPORTS]),
    path,
    order: {
      id: random.id(),
      up: random.pick([0, random.between(1, 4 * KIB)]),
      down: random.between(0, random.pick([KIB, KIB, 40 * KIB])),
      ...order,
    },
    ...call,
  };
}

/** Sends a call that must get one of `statuses`, by default 200. */
export async function demand(call: Call, ...statuses: number[]): Promise<Reply> {
  const reply = await send(call);
  verify(call, reply, ...statuses);
  return reply;
}
