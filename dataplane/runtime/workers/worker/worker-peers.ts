import { hkdfSync } from 'node:crypto';
import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import type { ToCoordinator, WorkerStart } from '../contract.ts';
import type { Peers } from '../../host.ts';
import type { Channel } from '../../../http/messaging.ts';

function openChannel<Message>(name: string, receive: (message: Message) => void): Channel<Message> {
  const channel = new BroadcastChannel(`sluice:${name}`);
  let open = true;
  channel.onmessage = ({ data }) => receive(data as Message);
  return {
    send(message) {
      // Requests in flight outlive a feature whose last policy has gone.
      if (open) channel.postMessage(message);
    },
    catchUp() {
      // Node takes a channel here too, though its types do not say so.
      for (let next; open && (next = receiveMessageOnPort(channel as unknown as MessagePort));)
        receive(next.message as Message);
    },
    close() {
      open = false;
      channel.close();
    },
  };
}

const TICKET_KEY_BYTES = 48;

/** Gives each of this worker's Gateways its way to the other workers. */
export class WorkerPeers {
  /** Drawn by the coordinator for each update, so a listener that is built anew gets new keys. */
  ticketSeed: Uint8Array | undefined = undefined;
  readonly #coordinator: ToCoordinator;
  readonly #start: WorkerStart;

  constructor(coordinator: ToCoordinator, start: WorkerStart) {
    this.#coordinator = coordinator;
    this.#start = start;
  }

  of(gateway: string): Peers {
    const coordinator = this.#coordinator;
    const { thread, count, memory } = this.#start;
    const { connections } = memory;
    return {
      host: {
        workers: count,
        worker: thread,
        channel: (name, receive) => openChannel(`${name}:${gateway}`, receive),
        shared: ({ module }) => ({
          call: (name, ...args) => coordinator.call('shared', gateway, module, name, args) as Promise<never>,
          tell: (name, ...args) => coordinator.tell('shared', gateway, module, name, args),
        }),
      },
      claimPort: (port) => coordinator.call('claimPort', gateway, port),
      releasePort: (port) => coordinator.tell('releasePort', port),
      servesUdp: (port) => port % count === thread - 1,
      takeConnection(port, limit) {
        for (;;) {
          const held = Atomics.load(connections, port);
          if (held >= limit) return false;
          if (Atomics.compareExchange(connections, port, held, held + 1) === held) return true;
        }
      },
      releaseConnection: (port) => void Atomics.sub(connections, port, 1),
      // As the salt, because a name can be longer than the `info` argument may be.
      ticketKeys: (name) => Buffer.from(hkdfSync('sha256', this.ticketSeed!, name, '', TICKET_KEY_BYTES)),
    };
  }
}
