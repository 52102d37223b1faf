import type { Listener } from './listener.ts';

/** One bound TCP or UDP port. It outlives changes to its listeners. */
export interface Port {
  setListeners(listeners: readonly Listener[]): void;
  bind(address: string | undefined): Promise<void>;
  /** Asks HTTP clients, present and future, to take their next request elsewhere. */
  discourageReuse(): void;
  /** Frees the port before it returns, and settles when its connections have ended or been cut. */
  close(drainMs: number): Promise<void>;
}
