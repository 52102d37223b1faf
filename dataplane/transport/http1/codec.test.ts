import { once } from 'node:events';
import { createServer, type IncomingMessage, METHODS, request } from 'node:http';
import { duplexPair } from 'node:stream';
import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { UNKNOWN_LENGTH } from '../../http/request-body.ts';
import { ProblemError } from '../../http/problems.ts';
import { isHopField } from '../../http/fields.ts';
import { BACKEND_READS } from '../../memory/shared-reads.ts';
import { BodyDecoder } from './body-decoder.ts';
import { parseReplyHead, parseRequestHead } from './head-parser.ts';
import { SectionReader } from './section-reader.ts';

const RUNS = { seed: 9112, numRuns: 300 };

const textOf = (characters: string, minLength: number) =>
  fc.string({ unit: fc.constantFrom(...characters), minLength, maxLength: 12 });
const token = textOf("abcXYZ019!#$%&'*+-.^_`|~", 1);
const field = fc
  .tuple(token, textOf('aZ0 \t:;,"\\=\x80\xa0\xff', 0))
  .map(([name, value]) => `X${name}:${value}\r\n`);
const fields = fc.array(field, { maxLength: 6 }).map((lines) => lines.join(''));
const content = fc.oneof(textOf('a0\r\n\0\xff', 1), fc.constant('0\r\n\r\nGET / HTTP/1.1\r\n\r\n'));
const chunk = fc
  .tuple(content, fc.constantFrom('', '00'), fc.constantFrom('', ';a', ';a=b;c="d;\\"e"'))
  .map(
    ([data, zeros, extension]) =>
      `${zeros}${data.length.toString(16).toUpperCase()}${extension}\r\n${data}\r\n`,
  );
const framedBody = fc.oneof(
  fc.constant('Content-Length: 0\r\n\r\n'),
  content.map((data) => `content-LENGTH:  0${data.length}\r\n\r\n${data}`),
  fc
    .tuple(fc.array(chunk, { maxLength: 4 }), fields)
    .map(([chunks, trailers]) => `Transfer-Encoding: Chunked\r\n\r\n${chunks.join('')}0\r\n${trailers}\r\n`),
);
const requests = fc
  .tuple(
    fc.constantFrom(...METHODS.filter((method) => method !== 'CONNECT')),
    textOf("az09/?%=&.~:@!'", 0),
    fields,
    fc.oneof(framedBody, fc.constant('\r\n')),
  )
  .map(([method, path, lines, rest]) => `${method} /${path} HTTP/1.1\r\nHost: app.test\r\n${lines}${rest}`);
const replies = fc
  .tuple(
    fc.constantFrom('200 OK', '201 ', '404 Not \xe9 Found', '599'),
    fields,
    fc.oneof(
      framedBody,
      content.map((data) => `\r\n${data}`),
    ),
  )
  .map(([status, lines, rest]) => `HTTP/1.1 ${status}\r\n${lines}${rest}`);
const readSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 8 });

interface Message {
  start: string;
  headers: string[];
  body: string;
  trailers: string[];
}

/** Reads through one buffer that is overwritten each time, as connections to backends do. */
function ours(kind: 'request' | 'reply', text: string, sizes: number[]): Message[] {
  const messages: Message[] = [];
  const heads = new SectionReader();
  const body = new BodyDecoder();
  const buffer = BACKEND_READS;
  let chunks: Buffer[] = [];
  let current = { start: '', headers: [] as string[] };
  const finish = () =>
    messages.push({
      ...current,
      body: Buffer.concat(chunks).toString('latin1'),
      trailers: body.trailers ?? [],
    });

  for (let at = 0, turn = 0; at < text.length; turn++) {
    const end = buffer.write(text.slice(at, (at += sizes[turn % sizes.length]!)), 'latin1');
    for (let offset = 0; offset < end;) {
      if (body.done) {
        offset = heads.read(buffer, offset, end, 65_536);
        const section = heads.take();
        if (section === undefined) break;
        chunks = [];
        if (kind === 'request') {
          const head = parseRequestHead(section);
          current = { start: `${head.method} ${head.target}`, headers: head.headers };
          body.begin(head.bodyLength, head.bodyLength === UNKNOWN_LENGTH);
        } else {
          const head = parseReplyHead(section);
          current = { start: String(head.status), headers: head.headers };
          body.begin(head.length, head.chunked);
        }
      }
      offset = body.decode(buffer, offset, end, { write: (data) => chunks.push(data) });
      if (body.done) finish();
    }
  }
  if (body.endsAtClose) finish();
  return messages;
}

async function fromNode(start: string, message: IncomingMessage): Promise<Message> {
  const endToEnd = (raw: string[]) =>
    raw.flatMap((name, i) =>
      i % 2 === 1 || isHopField(name.toLowerCase()) ? [] : [name.toLowerCase(), raw[i + 1]!],
    );
  const body = Buffer.concat(await message.toArray()).toString('latin1');
  return { start, headers: endToEnd(message.rawHeaders), body, trailers: endToEnd(message.rawTrailers) };
}

test('pipelined requests read as node:http reads them, however the bytes are split', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(requests, { minLength: 1, maxLength: 3 }), readSizes, async (texts, sizes) => {
      const [client, socket] = duplexPair();
      const read: Promise<Message>[] = [];
      const all = Promise.withResolvers<void>();
      createServer((message) => {
        if (read.push(fromNode(`${message.method} ${message.url}`, message)) === texts.length) all.resolve();
      })
        .on('clientError', all.reject)
        .emit('connection', socket);
      client.write(texts.join(''), 'latin1');
      await all.promise;
      expect(ours('request', texts.join(''), sizes)).toEqual(await Promise.all(read));
      socket.destroy();
    }),
    RUNS,
  );
});

test('replies read as node:http reads them, however the bytes are split', async () => {
  await fc.assert(
    fc.asyncProperty(replies, readSizes, async (text, sizes) => {
      const [server, socket] = duplexPair();
      const sent = request({ createConnection: () => socket }).end();
      server.once('data', () => server.end(text, 'latin1'));
      const [message] = (await once(sent, 'response')) as [IncomingMessage];
      expect(ours('reply', text, sizes)).toEqual([await fromNode(String(message.statusCode), message)]);
    }),
    RUNS,
  );
});

test('damaged requests are read or refused alike, however the bytes are split', async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), textOf('\r\n :;0a\0', 0)), {
    minLength: 1,
    maxLength: 3,
  });
  const outcome = (text: string, sizes: number[]) => {
    try {
      return ours('request', text, sizes);
    } catch (error) {
      if (!(error instanceof ProblemError)) throw error;
      return error.problem.status;
    }
  };
  await fc.assert(
    fc.property(requests, edits, readSizes, (valid, changes, sizes) => {
      const text = changes.reduce((damaged, [position, removed, inserted]) => {
        const at = position % damaged.length;
        return damaged.slice(0, at) + inserted + damaged.slice(at + removed);
      }, valid);
      expect(outcome(text, sizes)).toEqual(outcome(text, [text.length]));
    }),
    { ...RUNS, numRuns: 2000 },
  );
});

test('only spaces and tabs pad the items of a list, as for node:http', () => {
  const parse = (version: string, ...lines: string[]) =>
    parseRequestHead(`GET / HTTP/${version}\r\nHost: a\r\n${lines.join('\r\n')}\r\n\r\n`);
  expect(parse('1.0', 'Connection: a,\t keep-alive').keepAlive).toBe(true);
  expect(parse('1.0', 'Connection: \xa0keep-alive').keepAlive).toBe(false);
  expect(parse('1.1', 'Connection: upgrade\xa0', 'Upgrade: websocket').websocket).toBe(false);
  expect(parse('1.1', 'TE: \xa0trailers').acceptsTrailers).toBe(false);
});
