import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { Invalidations } from '../../../../common/config/cache.ts';
import type { CacheSiblings } from '../peers.ts';

type Labels = Invalidations['labels'];

/**
 * A message is in every sibling's queue by the time that `tell` returns. A worker that catches up before
 * each lookup therefore never serves what a finished request has invalidated on another.
 */
export function joinCaches(gateway: string, onInvalidation: (labels: Labels) => void): CacheSiblings {
  const channel = new BroadcastChannel(`sluice:cache:${gateway}`);
  let open = true;
  channel.onmessage = ({ data }) => onInvalidation(data as Labels);
  return {
    tell(labels) {
      // Requests in flight outlive a cache whose last policy has gone.
      if (open) channel.postMessage(labels);
    },
    catchUp() {
      // Node takes a channel here too, though its types do not say so.
      for (let next; open && (next = receiveMessageOnPort(channel as unknown as MessagePort));)
        onInvalidation(next.message as Labels);
    },
    close() {
      open = false;
      channel.close();
    },
  };
}
