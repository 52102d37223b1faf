import { once } from 'node:events';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { connect as connectTls } from 'node:tls';
import { invalidCaller, validCaller } from '../credentials.ts';
import { check } from '../ledger.ts';
import { LISTENER_PORTS, PROXY_HOSTS, SERVER_NAME } from '../network.ts';
import type { Random } from '../random.ts';
import { TLS, requestBody, type Call, type Reply } from './http-client.ts';
import { someCall } from './kind.ts';
import { verify } from './verify.ts';

function encode(call: Call, isLast: boolean): Buffer[] {
  const body = requestBody(call);
  const fields = Object.entries({
    host: SERVER_NAME,
    'x-soak': JSON.stringify(call.order),
    'x-request-id': call.order.id,
    'content-length': body.length,
    ...call.headers,
    ...(isLast && { connection: 'close' }),
  });
  const head = fields.map(([name, value]) => `${name}: ${value}\r\n`).join('');
  return [Buffer.from(`POST ${call.path} HTTP/1.1\r\n${head}\r\n`), body];
}

/** Every reply here declares its length. */
function decode(bytes: Buffer): Reply[] {
  const replies: Reply[] = [];
  for (let at = 0; at < bytes.length;) {
    const end = bytes.indexOf('\r\n\r\n', at);
    check(end > 0, 'delivery', 'bytes that are no reply follow a pipelined reply');
    const [statusLine, ...lines] = bytes.toString('latin1', at, end).split('\r\n');
    const headers = Object.fromEntries(lines.map((line) => line.toLowerCase().split(': ', 2)));
    at = end + 4 + Number(headers['content-length']);
    replies.push({ status: Number(statusLine!.split(' ')[1]), headers, body: bytes.subarray(end + 4, at) });
  }
  return replies;
}

/** Requests of several callers in two writes, one of them refused. A library would resend what was lost. */
export async function pipelined(random: Random): Promise<void> {
  const [host, transport] = [random.pick(PROXY_HOSTS), random.pick(['keep-alive', 'TLS'] as const)];
  const refused = someCall(
    random,
    '/guarded',
    { host, transport, headers: invalidCaller(random) },
    { up: 0 },
  );
  const calls = random.shuffle([
    refused,
    someCall(random, '/guarded', { host, transport, headers: validCaller(random) }),
    someCall(random, '/http1', { host, transport }, { pauseMs: 20 }),
    someCall(random, '/http2', { host, transport }),
    someCall(random, '/tls', { host, transport }),
  ]);
  const socket =
    transport === 'TLS'
      ? connectTls({ host, port: LISTENER_PORTS.https, ...TLS })
      : connect(LISTENER_PORTS.http, host);
  const bytes = Buffer.concat(calls.flatMap((call) => encode(call, call === calls.at(-1))));
  // A connection that has served a request is read in another way than a new one.
  const cut = random.between(Buffer.concat(encode(calls[0]!, false)).length, bytes.length);
  socket.write(bytes.subarray(0, cut));
  await once(socket, 'readable');
  if (cut < bytes.length) socket.write(bytes.subarray(cut));
  const replies = decode(await buffer(socket));
  for (const [index, call] of calls.entries()) {
    const missing = { status: 0, headers: {}, body: Buffer.alloc(0), broken: 'no reply' };
    verify(call, replies[index] ?? missing, call === refused ? 401 : 200);
  }
  check(
    replies.length === calls.length,
    'delivery',
    `${calls.length} requests got ${replies.length} replies`,
  );
}
