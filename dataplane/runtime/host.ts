import type { OutboundOptions } from '../../common/ops/outbound.ts';
import type { Host } from '../http/feature.ts';
import type { Topic } from '../http/messaging.ts';
import { SharedObjects } from './shared-objects.ts';
import type { PortSharing } from '../listeners/parts.ts';

/** What one worker's copy of a Gateway shares with the other workers' copies. A lone proxy has none. */
export interface Peers extends PortSharing {
  readonly host: Pick<Host, 'workers' | 'worker' | 'channel' | 'shared'>;
}

type Given = Pick<Host, 'gateway' | 'log' | 'metrics' | 'inCluster' | 'redis' | 'controller' | 'listeners'> &
  Pick<OutboundOptions, 'network'>;

/** A Gateway's `Host`, with the runtime's side of it. */
export class Hosting {
  readonly host: Host;
  readonly #listeners = new Set<{ topic: string; listener(message: unknown): unknown }>();
  #shared: SharedObjects | undefined = undefined;

  constructor({ network, ...given }: Given, peers?: Peers, standIns?: Partial<Host>) {
    const { gateway, metrics, inCluster } = given;
    this.host = {
      ...given,
      outbound: async (options) =>
        (await import('../memory/outbound.ts')).createOutbound({
          ...options,
          inCluster,
          network,
        }),
      workers: 1,
      worker: 1,
      on: ({ name }, listener) => {
        const entry = { topic: name, listener };
        this.#listeners.add(entry);
        return () => this.#listeners.delete(entry);
      },
      channel: () => undefined,
      shared: (object) =>
        (this.#shared ??= new SharedObjects({ metrics, caughtUp: () => Promise.resolve() })).local(
          gateway,
          object,
        ),
      ...peers?.host,
      ...standIns,
    };
  }

  emit<Message, Answer>({ name }: Topic<Message, Answer>, message: Message): Answer[] {
    return [...this.#listeners]
      .filter(({ topic }) => topic === name)
      .map(({ listener }) => listener(message) as Answer);
  }

  close(): void {
    this.#shared?.close();
  }
}
