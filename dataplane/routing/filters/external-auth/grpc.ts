// Envoy's envoy.service.auth.v3.Authorization. The numbers are those of its fields.
import { isUtf8 } from 'node:buffer';
import type { Exchange } from '../../../http/exchange.ts';
import { isHopField, MAX_FIELDS } from '../../../http/fields.ts';
import {
  dashed,
  firstHeader,
  headerMap,
  type Headers,
  removeHeadersWhere,
  WHOLE_TOKEN,
} from '../../../http/headers.ts';
import { withoutParameters } from '../../../http/query.ts';
import { allHeaders } from '../../../http/request-headers.ts';
import { NO_BYTES } from '../../../memory/bounded-buffer.ts';
import { altNames } from '../../../transport/tls/alt-names.ts';
import { encode, Message } from './messages.ts';
import { type Decision, headersNamed, type Protocol } from './protocol.ts';

const PREFIX_BYTES = 5;
const FIELD_VALUE = /^[\t -~\x80-\xff]*$/;
const ACTIONS = ['append', 'addIfAbsent', 'set', 'setIfPresent'] as const;

interface Edit {
  name: string;
  value: string;
  action: (typeof ACTIONS)[number];
}

function peerOf({ clientAddress, connection }: Exchange): Uint8Array {
  const certificate = connection.tls?.clientCertificate;
  const principal =
    certificate &&
    (altNames(certificate, 'URI')[0] ??
      altNames(certificate, 'DNS')[0] ??
      certificate.subject?.split('\n').reverse().join(','));
  return encode([
    [1, [[1, [[2, clientAddress]]]]],
    [4, principal],
  ]);
}

function httpRequestOf(exchange: Exchange, shown: string[] | undefined, body: Buffer): Uint8Array {
  const { method, authority, scheme, version } = exchange;
  const target = exchange.path + exchange.search;
  const pseudo = [':authority', authority, ':method', method, ':path', target, ':scheme', scheme];
  const headers = headerMap([...pseudo, ...headersNamed(allHeaders(exchange), shown)]);
  // A header holds bytes, and protobuf's text must be UTF-8.
  const entries = [...headers].map(([name, value]) =>
    encode([
      [1, name],
      [2, Buffer.from(value, 'latin1').toString()],
    ]),
  );
  return encode([
    [1, exchange.requestId],
    [2, method],
    ...entries.map((entry): [number, Uint8Array] => [3, entry]),
    [4, target],
    [5, authority],
    [6, scheme],
    [9, BigInt(body.length || exchange.bodyLength)],
    [10, `HTTP/${version}`],
    [isUtf8(body) ? 11 : 12, body],
  ]);
}

function limited<Item>(items: Item[]): Item[] {
  if (items.length <= MAX_FIELDS) return items;
  throw new Error(`it sent more than ${MAX_FIELDS} edits`);
}

/** The host, the framing and pseudo-headers are not an authorizer's to change. */
function editsOf(options: Message[], byDefault: Edit['action']): Edit[] {
  return limited(options).flatMap((option) => {
    const header = option.message(1);
    const name = header?.bytes(1)?.toString('latin1').toLowerCase() ?? '';
    const value = (header?.bytes(3) ?? header?.bytes(2))?.toString('latin1') ?? '';
    if (name.startsWith(':') || isHopField(dashed(name)) || name === 'expect') return [];
    if (!WHOLE_TOKEN.test(name) || !FIELD_VALUE.test(value)) throw new Error('it sent a malformed header');
    const append = option.message(2);
    const stated = option.number(3) > 0 ? (ACTIONS[option.number(3)] ?? 'set') : byDefault;
    const action = append ? (append.number(1) ? 'append' : 'set') : stated;
    return { name, value: value.replace(/^[\t ]+/, ''), action };
  });
}

function applyEdits(headers: Headers, edits: readonly Edit[]): void {
  for (const { name, value, action } of edits) {
    const present = firstHeader(headers, name) !== undefined;
    if (action === (present ? 'addIfAbsent' : 'setIfPresent')) continue;
    if (action !== 'append') removeHeadersWhere(headers, (other) => dashed(other) === dashed(name));
    headers.push(name, value);
  }
}

function allowance(ok: Message): Decision {
  const edits = editsOf(ok.messages(2), 'set');
  const removed = limited(ok.list(5)).map((name) => dashed(name.toString().toLowerCase()));
  const replyEdits = editsOf(ok.messages(6), 'append');
  const parameters = limited(ok.messages(7)).map((each): [string, string] => [
    each.bytes(1)?.toString() ?? '',
    each.bytes(2)?.toString() ?? '',
  ]);
  const dropped = [...limited(ok.list(8)).map(String), ...parameters.map(([name]) => name)];
  return {
    allow(exchange) {
      applyEdits(exchange.headers, edits);
      removeHeadersWhere(exchange.headers, (name) => removed.includes(dashed(name)));
      exchange.forbidTrailers(removed);
      if (replyEdits.length > 0) exchange.onResponse((headers) => applyEdits(headers, replyEdits));
      const kept = withoutParameters(exchange.search, dropped);
      const added = new URLSearchParams(parameters).toString();
      exchange.search = added === '' ? kept : `${kept || '?'}${kept.length > 1 ? '&' : ''}${added}`;
    },
  };
}

function denial(denied: Message | undefined): Decision {
  const edits = editsOf(denied?.messages(2) ?? [], 'append');
  return {
    status: denied?.message(1)?.number(1) || 403,
    headers: edits.flatMap(({ name, value }) => [name, value]),
    body: denied?.bytes(3) ?? NO_BYTES,
  };
}

export const grpc: Protocol = {
  ask(exchange, { requestHeaders }, body) {
    const now = Date.now();
    const time = encode([
      [1, BigInt(Math.floor(now / 1000))],
      [2, BigInt((now % 1000) * 1e6)],
    ]);
    const request = encode([
      [1, time],
      [2, httpRequestOf(exchange, requestHeaders, body)],
    ]);
    const destination = encode([[1, [[1, [[3, BigInt(exchange.connection.port)]]]]]]);
    const message = encode([
      [
        1,
        [
          [1, peerOf(exchange)],
          [2, destination],
          [4, request],
        ],
      ],
    ]);
    const framed = Buffer.concat([Buffer.alloc(PREFIX_BYTES), message]);
    framed.writeUInt32BE(message.length, 1);
    return {
      method: 'POST',
      path: '/envoy.service.auth.v3.Authorization/Check',
      search: '',
      headers: ['content-type', 'application/grpc'],
      body: framed,
      http2: true,
    };
  },

  read({ status, headers, body, trailers }) {
    const code = firstHeader(trailers ?? headers, 'grpc-status');
    if (status !== 200) throw new Error(`it answered ${status}`);
    if (code !== '0') throw new Error(`its call ended with gRPC status ${Number(code)}`);
    if (body.length < PREFIX_BYTES || body[0] !== 0 || body.readUInt32BE(1) !== body.length - PREFIX_BYTES)
      throw new Error('it did not send one uncompressed message');
    const response = new Message(body.subarray(PREFIX_BYTES));
    const [verdict, denied, ok] = [response.message(1), response.message(2), response.message(3)];
    if (response.message(5)) throw new Error('it reported an error');
    if (denied || verdict?.number(1)) return denial(denied);
    if (!verdict && !ok) throw new Error('its reply was empty');
    return allowance(ok ?? new Message(NO_BYTES));
  },
};
