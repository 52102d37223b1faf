import { X509Certificate } from 'node:crypto';
import type { Socket } from 'node:net';
import { createServer, type Server, type TLSSocket } from 'node:tls';
import type { ClientValidation } from '../../../common/config/resources.ts';
import type { KeyPair, TlsSettings } from '../../../common/config/settings.ts';
import { HostTable } from '../../../common/net/host-table.ts';
import { altNames } from './alt-names.ts';

export interface TerminatorOptions extends TlsSettings {
  certificates: readonly KeyPair[];
  clientValidation?: ClientValidation;
  /** The protocols in order of preference, or what chooses among a client's. */
  alpn: string[] | ((offered: string[]) => string | undefined);
  /** For each group of certificates, so that a session resumes on any worker. Absent: random ones. */
  ticketKeys?: (group: string) => Buffer;
}

type Secured = (socket: TLSSocket) => void;

interface Certificate extends KeyPair {
  names: string[];
  keyType: string | undefined;
}

function describe(pair: KeyPair): Certificate {
  const leaf = new X509Certificate(pair.certificate);
  const names = altNames(leaf, 'DNS').map((name) => name.toLowerCase());
  return { ...pair, names, keyType: leaf.publicKey.asymmetricKeyType };
}

/** A context holds one certificate for each key type, and the client's ciphers choose among them. */
function firstOfEachKeyType(certificates: readonly Certificate[]): Certificate[] {
  return [...Map.groupBy(certificates, ({ keyType }) => keyType).values()].map(([first]) => first!);
}

/** A server drops the option `allowPartialTrustChain`, and takes no context of ours for a client without SNI. */
function trustIntermediates(server: Server): void {
  type Internals = { _sharedCreds: { context: { setAllowPartialTrustChain(): void } } };
  (server as unknown as Internals)['_sharedCreds'].context.setAllowPartialTrustChain();
}

function peerOf(socket: Socket): string {
  return `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;
}

/** Ends TLS for one listener. Its ticket keys are its own, so no session resumes on another listener. */
export class Terminator {
  readonly #options: TerminatorOptions;
  readonly #servers = new HostTable<Server>();
  /** A server reports a finished handshake without the socket that it began with. */
  readonly #waiting = new Map<string, Secured>();

  /** Throws if there is no certificate, or one is unusable. */
  constructor(options: TerminatorOptions) {
    this.#options = options;
    const certificates = options.certificates.map(describe);
    const [first] = certificates;
    if (first === undefined) throw new Error('it has no certificate');
    const servers = new Map<string, Server>();
    const serverFor = (name: string | undefined): Server => {
      const group = firstOfEachKeyType(
        name === undefined ? [first] : certificates.filter(({ names }) => names.includes(name)),
      );
      const key = group.map((certificate) => certificates.indexOf(certificate)).join();
      servers.set(key, servers.get(key) ?? this.#createServer(group, options.ticketKeys?.(key)));
      return servers.get(key)!;
    };
    for (const name of new Set(certificates.flatMap(({ names }) => names)))
      this.#servers.set(name, serverFor(name));
    this.#servers.set(undefined, serverFor(first.names[0]));
  }

  /** Serves the certificate with the longest match for `serverName`. A failed handshake closes the socket. */
  accept(
    socket: Socket,
    serverName: string,
    timeoutMs: number,
    done: (socket: TLSSocket | undefined) => void,
  ): void {
    const peer = peerOf(socket);
    const deadline = setTimeout(() => socket.destroy(), timeoutMs);
    const finish = (secured: TLSSocket | undefined): void => {
      clearTimeout(deadline);
      socket.off('close', fail);
      if (this.#waiting.get(peer) === finish) this.#waiting.delete(peer);
      done(secured);
    };
    const fail = (): void => finish(undefined);
    this.#waiting.set(peer, finish);
    socket.on('close', fail);
    this.#servers.mostSpecific(serverName)!.emit('connection', socket);
  }

  #createServer(certificates: readonly Certificate[], ticketKeys: Buffer | undefined): Server {
    const { clientValidation, alpn, minVersion = 'TLSv1.2', ciphers } = this.#options;
    const server = createServer({
      cert: certificates.map(({ certificate }) => certificate),
      key: certificates.map(({ key }) => key),
      minVersion,
      ciphers: ciphers?.join(':'),
      ...(Array.isArray(alpn)
        ? { ALPNProtocols: alpn }
        : { ALPNCallback: ({ protocols }: { protocols: string[] }) => alpn(protocols) }),
      ticketKeys,
      ca: clientValidation?.caCertificates,
      requestCert: clientValidation !== undefined,
      rejectUnauthorized: !clientValidation?.optional,
    });
    if (clientValidation !== undefined) trustIntermediates(server);
    server.on('tlsClientError', (_, socket) => socket.destroy());
    return server.on('secureConnection', (socket) => {
      socket.on('error', () => socket.destroy());
      socket.disableRenegotiation();
      // A certificate with a false signature leaves an error in OpenSSL's queue, which Node would take
      // for a failure of the next read. Asking for the certificate empties the queue.
      if (clientValidation?.optional && !socket.authorized) socket.getPeerCertificate();
      const secured = this.#waiting.get(peerOf(socket));
      if (secured === undefined) socket.destroy();
      else secured(socket);
    });
  }
}
