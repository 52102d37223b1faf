import { HostTable } from '../../common/net/host-table.ts';
import type { Listener } from './listener.ts';

/** The listeners that share a TCP port. The compiler lets only one of the three groups have any. */
export class PortListeners {
  http: HostTable<Listener> = new HostTable();
  /** HTTPS and TLS listeners, which SNI chooses among. */
  secure: HostTable<Listener> = new HostTable();
  tcp: Listener | undefined = undefined;

  replace(listeners: readonly Listener[]): void {
    this.http = new HostTable();
    this.secure = new HostTable();
    this.tcp = undefined;
    for (const listener of listeners) {
      if (listener.protocol === 'TCP') this.tcp = listener;
      else (listener.protocol === 'HTTP' ? this.http : this.secure).set(listener.hostname, listener);
    }
  }
}
