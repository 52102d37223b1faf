const prefix = '10.97.0.';
/** Addresses above this are given only to a Service that asks for them. */
const lastAutomatic = 199;

/** A Service that asks for this address gets it. */
export const reservedAddress = `${prefix}250`;
/** A Service that asks for this address gets none. */
export const foreignAddress = '192.0.2.1';

/** The load-balancer addresses of the test cluster: 10.97.0.0/24. */
export class AddressPool {
  readonly #held = new Map<string, string>();
  #last = 0;

  /** The address that `service` should have, or undefined if it cannot have one. */
  assign(service: string, requested: string | undefined): string | undefined {
    const current = this.#held.get(service);
    if (current && (!requested || requested === current)) return current;
    this.release(service);
    const address = requested || this.#next();
    if (!address || !inRange(address) || this.#isTaken(address)) return undefined;
    this.#held.set(service, address);
    return address;
  }

  release(service: string): void {
    this.#held.delete(service);
  }

  // In rotation: a freed address may still have connection tracking entries that lead to its old pods.
  #next(): string | undefined {
    for (let tried = 0; tried < lastAutomatic; tried++) {
      this.#last = (this.#last % lastAutomatic) + 1;
      if (!this.#isTaken(prefix + this.#last)) return prefix + this.#last;
    }
    return undefined;
  }

  #isTaken(address: string): boolean {
    return [...this.#held.values()].includes(address);
  }
}

function inRange(address: string): boolean {
  const host = Number(address.slice(prefix.length));
  return address === prefix + host && Number.isInteger(host) && host >= 1 && host <= 254;
}
