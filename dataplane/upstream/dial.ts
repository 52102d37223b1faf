import type { Socket } from 'node:net';
import type { Backend } from './backend.ts';
import { type ConnectOptions, describeSocketError, type Endpoint } from './endpoint.ts';
import type { Admission, AdmissionListener } from './governor.ts';

const MAX_CONNECT_ATTEMPTS = 3;
const PROTOCOL_REFUSED = 'ERR_SSL_TLSV1_ALERT_NO_APPLICATION_PROTOCOL';

export interface Caller {
  socket: Socket;
  address: string;
  /** The SNI name, or empty. */
  host: string;
  options: ConnectOptions;
  /** `hangUp` must follow when the connection ends. */
  connected(upstream: Socket): void;
  failed(failure: string): void;
}

/** Opens the backend's side of a TCP or TLS route's connection. Only connecting can succeed or fail. */
export class Dial implements AdmissionListener {
  backend: Backend;
  /** The last one tried. */
  endpoint: Endpoint | undefined = undefined;
  /** Why that one could not be reached. */
  failureDetail: string | undefined = undefined;
  readonly #caller: Caller;
  #tried: Endpoint[] = [];
  #admission: Admission | undefined = undefined;
  #diverted = false;

  constructor(backend: Backend, caller: Caller) {
    this.backend = backend;
    this.#caller = caller;
  }

  begin(): void {
    const { config, resolving, governor } = this.backend;
    if (config?.broken !== undefined) return this.#fail('invalid_backend');
    if (resolving !== undefined) return void resolving.then(() => this.begin());
    if (governor === undefined) return this.admitted();
    this.#admission = governor.admitConnection(this.#caller.address, this.#caller.host, this);
    this.#admission.enter();
  }

  admitted(): void {
    if (this.#caller.socket.destroyed) return this.#fail('client_closed');
    const tried = this.#tried;
    const endpoint =
      tried.length < MAX_CONNECT_ATTEMPTS ? (this.#admission ?? this.backend).pick(tried) : undefined;
    if (endpoint !== undefined) {
      tried.push(endpoint);
      return this.#connect(endpoint, this.#caller.options);
    }
    this.#admission?.record(undefined, false);
    if (!this.#divert()) this.#fail(tried.length === 0 ? 'no_endpoints' : 'backend_unreachable');
  }

  refused(reason: string): void {
    if (!this.#divert()) this.#fail(reason);
  }

  hangUp(): void {
    this.endpoint!.active--;
    this.#admission?.leave();
  }

  #connect(endpoint: Endpoint, options: ConnectOptions): void {
    this.endpoint = endpoint;
    const upstream = endpoint.connect(options, (error?: NodeJS.ErrnoException) => {
      // The client chose the protocol, so its refusal must not count against the endpoint.
      if (options.alpn !== undefined && error?.code === PROTOCOL_REFUSED) {
        endpoint.active--;
        upstream.destroy();
        return this.#connect(endpoint, { ...options, alpn: undefined });
      }
      this.failureDetail = error && describeSocketError(error);
      this.#admission?.record(endpoint, error === undefined);
      if (error !== undefined || this.#caller.socket.destroyed) {
        endpoint.active--;
        upstream.destroy();
        return this.admitted();
      }
      this.#admission?.conclude();
      this.#caller.connected(upstream);
    });
    endpoint.active++;
  }

  #divert(): boolean {
    const standby = this.#diverted ? undefined : this.#admission?.divert();
    if (standby === undefined) return false;
    this.backend = standby;
    this.#diverted = true;
    this.#admission = undefined;
    this.#tried = [];
    this.begin();
    return true;
  }

  #fail(failure: string): void {
    this.#admission?.leave();
    this.#caller.failed(failure);
  }
}

function pickFor(backend: Backend, client: string): Endpoint | undefined {
  return backend.governor === undefined ? backend.pick() : backend.governor.pick(client);
}

/** Where a new UDP session goes. */
export function datagramTarget(
  backend: Backend,
  client: string,
): { backend: string; endpoint: Endpoint } | undefined {
  const own = pickFor(backend, client);
  if (own !== undefined) return { backend: backend.id, endpoint: own };
  const standby = backend.governor?.divert();
  const endpoint = standby && pickFor(standby, client);
  return endpoint && { backend: standby.id, endpoint };
}
