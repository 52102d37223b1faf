import assert from 'node:assert/strict';
import { createSecureContext, TLSSocket } from 'node:tls';
import { createAuthority } from '../../../src/dataplane/testing/certificates.ts';
import { parseClientHello } from '../../../src/dataplane/transport/tls/client-hello.ts';
import { MemorySocket, settle } from '../harness/memory-socket.ts';
import { readOpening } from '../harness/preamble.ts';
import type { Target } from '../target.ts';

const HANDSHAKE = '\x16';

const { certificate, key } = await (await createAuthority()).issue('a.test');
const secureContext = createSecureContext({ cert: certificate, key });

function vector(width: number, text: string): string {
  return Buffer.from(text.length.toString(16).padStart(2 * width, '0'), 'hex').toString('latin1') + text;
}

function extension(type: number, data: string): string {
  return String.fromCharCode(0, type) + vector(2, data);
}

function serverNames(...names: string[]): string {
  return extension(0, vector(2, names.map((name) => `\0${vector(2, name)}`).join('')));
}

/** Offers AES-128-GCM under TLS 1.3 and 1.2, in records of `recordBytes`. */
function hello(extensions: string, recordBytes = 16_384): string {
  const body = `\x03\x03${'r'.repeat(32)}\0${vector(2, '\x13\x01\xc0\x2b')}\x01\0${vector(2, extensions)}`;
  const fragments = `\x01${vector(3, body)}`.match(new RegExp(`[^]{1,${recordBytes}}`, 'g'))!;
  return fragments.map((fragment) => `${HANDSHAKE}\x03\x01${vector(2, fragment)}`).join('');
}

const GROUPS_AND_SIGNATURES = extension(10, vector(2, '\0\x1d\0\x17')) + extension(13, vector(2, '\x04\x03'));
const TLS_13 = extension(43, '\x02\x03\x04') + extension(51, vector(2, `\0\x1d${vector(2, 'k'.repeat(32))}`));
const EXTENSIONS_START = hello('').length;

/** The name that node:tls acts on: empty if it answers with none, `undefined` if it refuses the hello. */
async function nameForNode(input: Buffer): Promise<string | undefined> {
  const wire = new MemorySocket();
  let name: string | undefined;
  const server = new TLSSocket(wire.asSocket, {
    isServer: true,
    secureContext,
    SNICallback(servername, done) {
      name ??= servername;
      done(null, secureContext);
    },
  }).on('error', () => {});
  await wire.feedEach([input]);
  server.destroy();
  await settle();
  return name ?? (wire.sent.startsWith(HANDSHAKE) ? '' : undefined);
}

export const target: Target = {
  covers: ['dataplane/transport/tls/client-hello.ts', 'dataplane/transport/preamble.ts'],
  seeds: [
    hello(serverNames('Shop.example.') + GROUPS_AND_SIGNATURES),
    hello(GROUPS_AND_SIGNATURES + TLS_13 + serverNames('a.test'), 40),
    hello(GROUPS_AND_SIGNATURES),
    'GET / HTTP/1.1\r\n',
  ],
  dictionary: [
    serverNames('b.test'),
    serverNames('a', 'b'),
    serverNames(''),
    serverNames('a\0b'),
    TLS_13,
    '\0\0\0\0',
    `${HANDSHAKE}\x03\x01\0\x01`,
  ],
  maxBytes: 1024,
  // Nearly every insertion would otherwise be stopped by the lengths around it.
  mutate(input, mutator) {
    const { random } = mutator;
    if (random.below(2) === 0) return undefined;
    return hello(
      mutator.mutate(input.slice(EXTENSIONS_START)).slice(0, 900),
      random.pick([16_384, 16_384, 50, 3]),
    );
  },
  async run(input) {
    const ours = await readOpening(parseClientHello, input);
    if (ours === undefined) return 'refused';
    assert.deepEqual(ours.rest, input, 'the handshake must get every byte');
    const theirs = await nameForNode(input);
    // OpenSSL checks much that routing has no need of, and a hello that it refuses reaches nobody.
    if (theirs === undefined) return 'refused';
    assert.equal(ours.value.serverName, theirs.toLowerCase().replace(/\.$/, ''));
    return 'accepted';
  },
};
