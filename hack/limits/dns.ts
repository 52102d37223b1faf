import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { backend, policy, route } from '../../e2e/testing/manifests.ts';
import { HOST } from './client.ts';
import type { Rig } from './rig.ts';

// Encoded here, as dns2 takes most of a minute over an answer of 2,500 records.

const TYPE = { a: 1, aaaa: 28, srv: 33 };
const FLAG = { answer: 0x8180, truncated: 0x0200, noSuchName: 3 };
const HEADER_BYTES = 12;
const NAME_OF_QUESTION = 0xc000 + HEADER_BYTES;
const MAX_DATAGRAM_BYTES = 512;

const words = (...values: number[]) => Buffer.from(values.flatMap((value) => [value >> 8, value & 255]));
const record = (type: number, ttl: number, data: Buffer) =>
  Buffer.concat([words(NAME_OF_QUESTION, type, 1, ttl >> 16, ttl & 0xffff, data.length), data]);

export const address = (ttl: number) => record(TYPE.a, ttl, Buffer.from(HOST.split('.').map(Number)));

/** `target` is one label. */
export const service = (target: string, port: number, priority: number) =>
  record(
    TYPE.srv,
    0,
    Buffer.concat([words(priority, 1, port), Buffer.of(target.length), Buffer.from(`${target}\0`)]),
  );

/** By a name's first label. No records: the name does not exist. `silent`: no answer. */
type Zone = (label: string) => readonly Buffer[] | 'silent';

function answer(query: Buffer, zone: Zone, maxBytes: number): Buffer | undefined {
  const typeAt = query.indexOf(0, HEADER_BYTES) + 1;
  const label = query.toString('latin1', HEADER_BYTES + 1, HEADER_BYTES + 1 + query[HEADER_BYTES]!);
  const message = (flags: number, records: readonly Buffer[] = []) =>
    Buffer.concat([
      words(query.readUInt16BE(0), FLAG.answer | flags, 1, records.length, 0, 0),
      query.subarray(HEADER_BYTES, typeAt + 4),
      ...records,
    ]);
  if (query.readUInt16BE(typeAt) === TYPE.aaaa) return message(0);
  const records = zone(label.toLowerCase());
  if (records === 'silent') return undefined;
  const whole = message(records.length === 0 ? FLAG.noSuchName : 0, records);
  return whole.length > maxBytes ? message(FLAG.truncated) : whole;
}

/** Serves on the port `udp` until the rig stops. No name has an IPv6 address. */
export async function serveDns({ ports, teardowns }: Rig, zone: Zone): Promise<void> {
  const udp = createSocket('udp4', (query, from) => {
    const reply = answer(query, zone, MAX_DATAGRAM_BYTES);
    if (reply) udp.send(reply, from.port, from.address);
  });
  const tcp = createServer((socket) =>
    socket
      .on('error', () => {})
      .on('data', (query: Buffer) => {
        const reply = answer(query.subarray(2), zone, Infinity);
        if (reply) socket.write(Buffer.concat([words(reply.length), reply]));
      }),
  );
  await Promise.all(
    [udp.bind(ports.udp, HOST), tcp.listen(ports.udp, HOST)].map((each) => once(each, 'listening')),
  );
  teardowns.push(() => (udp.close(), tcp.close()));
}

/** The route `/name` to a Service that is found at that server: by SRV records, or else as `name.test`. */
export function discovered(name: string, { ports }: Rig, srv?: object) {
  const [plain] = backend(name, ports.backend);
  const external = { type: 'ExternalName', externalName: `${name}.test.`, ports: [{ port: 80 }] };
  return [
    srv ? plain! : { ...plain, spec: external },
    route(name, name),
    policy('BackendPolicy', name, {
      targetRefs: [{ group: '', kind: 'Service', name }],
      discovery: { srv, nameservers: [`${HOST}:${ports.udp}`] },
    }),
  ];
}
