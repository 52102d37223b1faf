import type { Parsed } from '../preamble.ts';

export interface ClientHello {
  /** In lower case, and empty when the client sent none. */
  serverName: string;
}

const RECORD_HEADER_BYTES = 5;
const MESSAGE_HEADER_BYTES = 4;
const HANDSHAKE_RECORD = 22;
const CLIENT_HELLO = 1;
const SERVER_NAME_EXTENSION = 0;
const HOST_NAME = 0;
const MAX_RECORD_BYTES = 16 * 1024;
const MAX_HELLO_BYTES = 64 * 1024;
const MAX_RECORDS = 64;
const HOSTNAME = /^[\w.-]{1,253}$/;

/** Reads TLS's length-prefixed fields, throwing a RangeError at one that overruns. */
class Fields {
  #rest: Buffer;

  constructor(bytes: Buffer) {
    this.#rest = bytes;
  }

  get isEmpty(): boolean {
    return this.#rest.length === 0;
  }

  take(length: number): Buffer {
    if (length > this.#rest.length) throw new RangeError('a field overruns its message');
    const taken = this.#rest.subarray(0, length);
    this.#rest = this.#rest.subarray(length);
    return taken;
  }

  number(width: number): number {
    return this.take(width).readUIntBE(0, width);
  }

  vector(lengthWidth: number): Buffer {
    return this.take(this.number(lengthWidth));
  }
}

function serverNameIn(hello: Fields): string | undefined {
  hello.take(2 + 32); // version and random
  hello.vector(1); // session id
  hello.vector(2); // cipher suites
  hello.vector(1); // compression methods
  if (hello.isEmpty) return '';
  const extensions = new Fields(hello.vector(2));
  let found: string | undefined;
  while (!extensions.isEmpty) {
    const type = extensions.number(2);
    const data = extensions.vector(2);
    if (type !== SERVER_NAME_EXTENSION) continue;
    const names = new Fields(new Fields(data).vector(2));
    // With two names, a backend behind a passthrough route could act on the one that we ignored.
    if (found !== undefined || names.number(1) !== HOST_NAME) return undefined;
    found = names.vector(2).toString('latin1');
    if (!names.isEmpty || !HOSTNAME.test(found)) return undefined;
  }
  return (found ?? '').toLowerCase().replace(/\.$/, '');
}

function parseMessage(body: Buffer): Parsed<ClientHello> {
  try {
    const serverName = serverNameIn(new Fields(body));
    return serverName === undefined ? 'invalid' : { value: { serverName }, consumed: 0 };
  } catch {
    return 'invalid';
  }
}

/** Finds the SNI name in a hello that may span records. It consumes nothing: the handshake follows. */
export function parseClientHello(bytes: Buffer): Parsed<ClientHello> {
  let message = Buffer.alloc(0);
  for (let offset = 0, records = 0; records < MAX_RECORDS; records++) {
    if (offset < bytes.length && bytes[offset] !== HANDSHAKE_RECORD) return 'invalid';
    const start = offset + RECORD_HEADER_BYTES;
    if (bytes.length < start) return { need: start };
    const length = bytes.readUInt16BE(offset + 3);
    if (length === 0 || length > MAX_RECORD_BYTES) return 'invalid';
    offset = start + length;
    if (bytes.length < offset) return { need: offset };
    message = Buffer.concat([message, bytes.subarray(start, offset)]);
    if (message.length < MESSAGE_HEADER_BYTES) continue;
    const end = MESSAGE_HEADER_BYTES + message.readUIntBE(1, 3);
    if (message[0] !== CLIENT_HELLO || end > MAX_HELLO_BYTES) return 'invalid';
    if (message.length >= end) return parseMessage(message.subarray(MESSAGE_HEADER_BYTES, end));
  }
  return 'invalid';
}
