/** Lets some work go ahead at once, and the rest in the order that it came. */
export class Semaphore {
  readonly #waiting = new Set<() => void>();
  readonly #atOnce: number;
  #running = 0;

  constructor(atOnce: number) {
    this.#atOnce = atOnce;
  }

  get idle(): boolean {
    return this.#running === 0;
  }

  /** If `left` aborts while the work waits, it never begins. */
  async run(work: () => Promise<void>, left: AbortSignal): Promise<void> {
    if (this.#running < this.#atOnce) this.#running++;
    else if (!(await this.#turn(left))) return;
    try {
      await work();
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#running--;
    }
  }

  #turn(left: AbortSignal): Promise<boolean> {
    return new Promise((resolve) => {
      const leaveLine = (hasTurn: boolean): void => {
        this.#waiting.delete(begin);
        resolve(hasTurn);
      };
      const begin = (): void => leaveLine(true);
      this.#waiting.add(begin);
      left.addEventListener('abort', () => leaveLine(false));
    });
  }
}
