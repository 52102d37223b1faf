import { once } from 'node:events';
import { createServer, type ListenOptions } from 'node:net';

interface Claim {
  gateway: string;
  workers: number;
  /** Settles once the port is known to be free of others, or not. */
  checked: Promise<void>;
}

async function tryListening(options: ListenOptions): Promise<void> {
  const server = createServer();
  await once(server.listen(options), 'listening');
  server.close();
}

/** Node offers it only where the kernel spreads connections over the sockets, as Linux and FreeBSD do. */
export function canSharePorts(): Promise<boolean> {
  return tryListening({ host: '127.0.0.1', port: 0, reusePort: true }).then(
    () => true,
    (error: NodeJS.ErrnoException) => error.code !== 'ENOTSUP',
  );
}

/**
 * A socket with `reusePort` would silently join those of another Gateway or another process, and take a
 * share of their clients. So a port must first be free for a bind without it.
 */
export class PortClaims {
  readonly #host: string | undefined;
  readonly #claims = new Map<number, Claim>();

  constructor(host: string | undefined) {
    this.#host = host;
  }

  async claim(gateway: string, port: number): Promise<void> {
    const claim = this.#claims.get(port) ?? {
      gateway,
      workers: 0,
      checked: tryListening({ host: this.#host, port }),
    };
    if (claim.gateway !== gateway)
      throw Object.assign(new Error(`${claim.gateway} has the port`), { code: 'EADDRINUSE' });
    claim.workers++;
    this.#claims.set(port, claim);
    await claim.checked.catch((error: unknown) => {
      this.release(port);
      throw error;
    });
  }

  release(port: number): void {
    if (--this.#claims.get(port)!.workers === 0) this.#claims.delete(port);
  }
}
