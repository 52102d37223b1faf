import type { LookupFunction } from 'node:net';
import { isLocalOnly } from '../../common/net/address.ts';
import type { RedisNode } from '../../common/net/redis-url.ts';
import { guardedLookup } from '../../common/net/guarded-lookup.ts';

/** Gives the socket options that reach a node, and throws for one that may not be reached. */
export type AddressRule = (node: RedisNode) => RedisNode & { lookup?: LookupFunction };

export const anyAddress: AddressRule = ({ host, port }) => ({ host, port });

/** A tenant chooses the URL, its DNS records, and whatever the servers there announce. */
export const inClusterAddress: AddressRule = ({ host, port }) => {
  // `net` reads an empty host as localhost.
  if (!host || isLocalOnly(host)) {
    throw new Error('a Redis node has a loopback or link-local address, which is not allowed in a cluster');
  }
  return { host, port, lookup: guardedLookup };
};
