import assert from 'node:assert/strict';
import { createSecureContext, TLSSocket } from 'node:tls';
import { createAuthority } from '../../../dataplane/testing/certificates.ts';
import { parseClientHello } from '../../../dataplane/transport/tls/client-hello.ts';
import type { Mutator } from '../engine/mutator.ts';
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

/** What comes before the extensions. It offers AES-128-GCM under TLS 1.3 and 1.2. */
const OPENING = `\x03\x03${'r'.repeat(32)}\0${vector(2, '\x13\x01\xc0\x2b')}\x01\0`;

function inRecords(body: string, recordBytes = 16_384): string {
  const fragments = `\x01${vector(3, body)}`.match(new RegExp(`[^]{1,${recordBytes}}`, 'g'))!;
  return fragments.map((fragment) => `${HANDSHAKE}\x03\x01${vector(2, fragment)}`).join('');
}

function hello(extensions: string, recordBytes?: number): string {
  return inRecords(OPENING + vector(2, extensions), recordBytes);
}

/** Splits text into parts that each have a header of `headerBytes`, which ends in the length of the rest. */
function partsOf(text: string, headerBytes: number): string[] {
  const parts: string[] = [];
  for (let at = 0; at + headerBytes <= text.length;) {
    const length = text.charCodeAt(at + headerBytes - 2) * 256 + text.charCodeAt(at + headerBytes - 1);
    parts.push(text.slice(at, (at += headerBytes + length)));
  }
  return parts;
}

/** Nearly every change of bytes is stopped by the lengths around it, so this one keeps them true. */
function mutateHello(input: string, mutator: Mutator): string | undefined {
  const { random } = mutator;
  if (random.below(3) === 0) return undefined;
  const message = partsOf(input, 5)
    .map((record) => record.slice(5))
    .join('');
  const extensions = partsOf(message.slice(4 + OPENING.length + 2), 4);
  const at = random.below(extensions.length);
  const chosen = extensions[at] ?? extension(0, '');
  const changes = [
    () => extensions.with(at, chosen.slice(0, 2) + vector(2, mutator.mutate(chosen.slice(4)))),
    () =>
      extensions.map((each) => (each.startsWith('\0\0') ? serverNames(mutator.mutate(each.slice(9))) : each)),
    () => extensions.toSpliced(at, 1),
    () => extensions.toSpliced(at, 0, random.pick([chosen, ...EXTENSIONS])),
    () => [mutator.mutate(extensions.join(''))],
  ];
  if (extensions.length === 0) extensions.push(chosen);
  const opening = random.below(8) === 0 ? mutator.mutate(OPENING) : OPENING;
  const body = opening + vector(2, random.pick(changes)().join('').slice(0, 900));
  return inRecords(body, random.pick([16_384, 16_384, 50, 3]));
}

const GROUPS_AND_SIGNATURES = extension(10, vector(2, '\0\x1d\0\x17')) + extension(13, vector(2, '\x04\x03'));
const TLS_13 = extension(43, '\x02\x03\x04') + extension(51, vector(2, `\0\x1d${vector(2, 'k'.repeat(32))}`));
const EXTENSIONS = [
  serverNames('b.test'),
  serverNames('a', 'b'),
  serverNames(''),
  serverNames('a\0b'),
  serverNames('a'.repeat(253)),
  extension(16, vector(2, '\x02h2')),
  extension(21, ''),
  TLS_13,
];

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
    hello(GROUPS_AND_SIGNATURES + serverNames('a.test..')),
    inRecords(OPENING),
    hello(GROUPS_AND_SIGNATURES + serverNames('a.test') + serverNames('b.test')),
    'GET / HTTP/1.1\r\n',
  ],
  dictionary: [...EXTENSIONS, '\0\0\0\0', `${HANDSHAKE}\x03\x01\0\x01`, '.', 'A'],
  maxBytes: 1024,
  mutate: mutateHello,
  async run(input) {
    const ours = await readOpening(parseClientHello, input);
    if (ours === undefined) return 'refused';
    assert.deepEqual(ours.rest, input, 'the handshake must get every byte');
    assert.match(ours.value.serverName, /^[a-z\d_.-]{0,253}$/);
    const theirs = await nameForNode(input);
    // OpenSSL checks much that routing has no need of, and a hello that it refuses reaches nobody.
    if (theirs === undefined) return 'refused';
    assert.equal(ours.value.serverName, theirs.toLowerCase().replace(/\.$/, ''));
    return 'accepted';
  },
};
