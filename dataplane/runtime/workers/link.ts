import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';

type Calls<Of> = { [Name in keyof Of]: (...args: never[]) => unknown };

type Message =
  /** Zero as the id asks for no reply. */
  | [kind: 'call', id: number, name: string, args: never[]]
  | [kind: 'result', id: number, value: unknown]
  | [kind: 'error', id: number, message: string, code: string | undefined];

interface Waiter {
  resolve(value: unknown): void;
  reject(error: Error): void;
}

/** Typed calls between two threads. Each side starts the other's calls in the order in which they were made. */
export class Link<Theirs extends Calls<Theirs>, Ours extends Calls<Ours>> {
  readonly #port: MessagePort;
  readonly #ours: Ours;
  readonly #waiters = new Map<number, Waiter>();
  #lastId = 0;
  #lost: Error | undefined = undefined;

  constructor(port: MessagePort, ours: Ours) {
    this.#port = port;
    this.#ours = ours;
    port.on('message', (message: Message) => this.#receive(message));
    port.on('close', () => {
      this.#lost = new Error('a worker has stopped');
      for (const { reject } of this.#waiters.values()) reject(this.#lost);
      this.#waiters.clear();
    });
  }

  /** Rejects with the other side's error, or when that thread has ended. */
  call<Name extends keyof Theirs & string>(
    name: Name,
    ...args: Parameters<Theirs[Name]>
  ): Promise<Awaited<ReturnType<Theirs[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.#lost !== undefined) return reject(this.#lost);
      this.#send(['call', ++this.#lastId, name, args]);
      this.#waiters.set(this.#lastId, { resolve, reject });
    });
  }

  /** For what cannot fail: an error ends the other thread. */
  tell<Name extends keyof Theirs & string>(name: Name, ...args: Parameters<Theirs[Name]>): void {
    this.#send(['call', 0, name, args]);
  }

  /** Handles all that has been sent so far, without waiting for the event loop to deliver it. */
  catchUp(): void {
    for (let next; (next = receiveMessageOnPort(this.#port));) this.#receive(next.message as Message);
  }

  #send(message: Message): void {
    this.#port.postMessage(message);
  }

  #receive(message: Message): void {
    if (message[0] === 'call') {
      const [, id, name, args] = message;
      if (id === 0) this.#ours[name as keyof Ours](...args);
      else void this.#answer(id, name as keyof Ours, args);
      return;
    }
    const waiter = this.#waiters.get(message[1])!;
    this.#waiters.delete(message[1]);
    if (message[0] === 'result') waiter.resolve(message[2]);
    else waiter.reject(Object.assign(new Error(message[2]), { code: message[3] }));
  }

  async #answer(id: number, name: keyof Ours, args: never[]): Promise<void> {
    try {
      const value = this.#ours[name](...args);
      this.#send(['result', id, value instanceof Promise ? await value : value]);
    } catch (error) {
      const { message, code } = error as NodeJS.ErrnoException;
      this.#send(['error', id, message, code]);
    }
  }
}
