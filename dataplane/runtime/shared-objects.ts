import type { Remote, SharedContext, SharedObject, SharedState } from '../http/messaging.ts';

const SWEEP_INTERVAL_MS = 15_000;

type AnyObject = SharedObject<SharedState>;

interface Entry {
  state: SharedState | Promise<SharedState>;
  /** Since the last sweep. A call that is still waiting may have left no trace in the state. */
  used: boolean;
}

/** Holds features' shared objects: every Gateway's in a coordinator, and its own in a lone Gateway. */
export class SharedObjects {
  readonly #context: Omit<SharedContext, 'gateway'>;
  readonly #entries = new Map<string, Entry>();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_INTERVAL_MS).unref();

  constructor(context: Omit<SharedContext, 'gateway'>) {
    this.#context = context;
  }

  call(gateway: string, module: string, method: string, args: unknown[]): unknown {
    const key = `${gateway} ${module}`;
    const entry = this.#entries.get(key) ?? this.#load(key, gateway, module);
    entry.used = true;
    const invoke = (state: object): unknown => Reflect.apply(Reflect.get(state, method), state, args);
    return entry.state instanceof Promise ? entry.state.then(invoke) : invoke(entry.state);
  }

  /** For a caller on this thread. */
  local<State extends SharedState>(gateway: string, { module }: SharedObject<State>): Remote<State> {
    return {
      call: async (name, ...args): Promise<never> => (await this.call(gateway, module, name, args)) as never,
      tell: (name, ...args) => void this.call(gateway, module, name, args),
    };
  }

  close(): void {
    clearInterval(this.#sweeper);
  }

  #load(key: string, gateway: string, module: string): Entry {
    const state = import(module).then(({ shared }: { shared: AnyObject }) => {
      return (entry.state = shared.create({ ...this.#context, gateway }));
    });
    const entry: Entry = { state, used: true };
    this.#entries.set(key, entry);
    return entry;
  }

  /** A removed Gateway's requests in flight still count, so its objects go only once they are unused. */
  #sweep(): void {
    for (const [key, entry] of this.#entries) {
      const { state, used } = entry;
      entry.used = false;
      if (state instanceof Promise || !state.sweep(Date.now()) || used) continue;
      state.close?.();
      this.#entries.delete(key);
    }
  }
}
