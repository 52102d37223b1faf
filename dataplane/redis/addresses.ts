import { isIP, type LookupFunction } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import { isLocalOnly } from '../../common/net/address.ts';
import type { RedisNode } from '../../common/net/redis-url.ts';
import { guardedLookup } from '../../common/net/guarded-lookup.ts';

/** Gives the socket options that reach a node, and throws for one that may not be reached. */
export type AddressRule = (
  node: RedisNode,
) => RedisNode & { lookup?: LookupFunction } & Pick<ConnectionOptions, 'servername' | 'checkServerIdentity'>;

export const anyAddress: AddressRule = ({ host, port }) => ({ host, port });

/** A tenant chooses the URL, its DNS records, and whatever the servers there announce. */
export const inClusterAddress: AddressRule = ({ host, port }) => {
  // `net` reads an empty host as localhost.
  if (!host || isLocalOnly(host)) {
    throw new Error('a Redis node has a loopback or link-local address, which is not allowed in a cluster');
  }
  return { host, port, lookup: guardedLookup };
};

/**
 * Adds SNI. Managed services such as Azure's announce their nodes by address, with a certificate for the
 * service's name, so such a node may also prove a name from the URL.
 */
export function withServerNames(rule: AddressRule, seeds: RedisNode[]): AddressRule {
  const names = seeds.map(({ host }) => host).filter((host) => isIP(host) === 0);
  return (node) => {
    if (isIP(node.host) === 0) return { ...rule(node), servername: node.host };
    return {
      ...rule(node),
      servername: names[0],
      checkServerIdentity: (_, peer) =>
        names.some((name) => checkServerIdentity(name, peer) === undefined)
          ? undefined
          : checkServerIdentity(node.host, peer),
    };
  };
}
