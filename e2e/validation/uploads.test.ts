import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:http2';
import { expect, onTestFinished, test } from 'vitest';
import { bodyBudget } from '../../dataplane/memory/budget.ts';
import { inline, posting } from './gateway.testing.ts';

const MIB = 2 ** 20;
const TYPE = 'multipart/form-data; boundary=edge';
const file = { type: 'string', format: 'binary', maxLength: 30 * MIB };
const properties = {
  file,
  n: { type: 'integer' },
  note: { type: 'string' },
  csv: { type: 'string', pattern: '^id,' },
};
const content = { 'multipart/form-data': { schema: { type: 'object', required: ['file'], properties } } };

const part = (disposition, value) =>
  `--edge\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${value}\r\n`;
const END = '--edge--\r\n';
const filePart = (size, name = 'file') => part(`name="${name}"; filename="a.bin"`, 'x'.repeat(size));
const digest = (text) => createHash('sha1').update(text).digest('hex');

test('takes the file names that clients write', async () => {
  const { post } = await posting(content);
  const named = (parameters) => post(TYPE, part(parameters, 'x') + END);
  for (const name of [
    'Q3; final.pdf',
    'a=b; c=d.txt',
    'a \\"b\\".txt',
    'a%22b',
    'C:\\tmp\\a.txt',
    'résumé.pdf',
    '',
  ]) {
    expect(await named(`name="file"; filename="${name}"`), name).toBe('200');
  }
  expect(await named(`name=file; filename="=?utf-8?B?w6k=?="; filename*=utf-8''%C3%A9`)).toBe('200');
  const java = part(
    'name="n"\r\nContent-Type: text/plain; charset=ISO-8859-1\r\nContent-Transfer-Encoding: 8bit',
    1,
  );
  expect(await post(TYPE, `\r\n${java}${filePart(1)}${END}\r\n`)).toBe('200');
  for (const parameters of [
    'name="file"; filename="a; name=n"',
    'filename="a\\"; name=\\"n"; name="file"',
    'name="file"; filename="a\\"',
    'name="file"; name="n"',
    'name="file;"',
  ]) {
    expect(await named(parameters), parameters).toBe('400 body');
  }
});

/** The backend notes how each body ended, and the most that the proxy held meanwhile. */
async function start(spec = {}) {
  const bodies = [];
  const handler = (incoming, response) => {
    const seen = { bytes: 0, tail: '', held: 0, ending: undefined };
    const hash = createHash('sha1');
    bodies.push(seen);
    incoming.on('data', (chunk) => {
      hash.update(chunk);
      seen.bytes += chunk.length;
      seen.tail = (seen.tail + chunk.subarray(-100)).slice(-100);
      seen.held = Math.max(seen.held, bodyBudget.usedBytes);
    });
    incoming.on('end', () => response.end(hash.digest('hex')));
    incoming.on('close', () => (seen.ending = incoming.complete ? 'whole' : 'broken'));
  };
  const gateway = await posting(content, { maxBodySize: '100Mi', ...spec }, { handler });
  async function upload(pieces, headers = {}) {
    const outgoing = request(gateway.url, {
      method: 'POST',
      agent: false,
      headers: { 'content-type': TYPE, ...headers },
    });
    const replied = once(outgoing, 'response');
    for (const piece of pieces) outgoing.write(piece);
    const [reply] = await (outgoing.end(), replied);
    outgoing.on('error', () => {});
    const text = (await reply.toArray()).join('');
    return reply.statusCode === 200
      ? text
      : `${reply.statusCode} ${JSON.parse(text).errors?.[0].field ?? ''}`.trim();
  }
  return { ...gateway, bodies, upload };
}

test('streams a file of 30 MiB, and holds only the fields', async () => {
  const { upload, bodies, count } = await start();
  const body = part('name="n"', 1) + filePart(30 * MIB) + part('name="note"', 'hi') + END;
  expect(await upload([body], { 'content-length': body.length })).toBe(digest(body));
  expect(bodies[0].held).toBeLessThan(1024);
  expect(await count('passed')).toBe(1);
});

test('reads an upload however it is cut into chunks', async () => {
  const { upload } = await start();
  const body = part('name="n"', 12) + filePart(300) + part('name="note"', '\r\n--edg') + END;
  for (const size of [1, 2, 7, 127, 128, 129]) {
    const cut = (text) => text.match(new RegExp(`[^]{1,${size}}`, 'g'));
    expect(await upload(cut(body))).toBe(digest(body));
    expect(await upload(cut(body.replace('12', '1x')))).toBe('400 body.n');
  }
  expect(await upload([])).toBe('400 body');
});

test.each([
  ['a bad field after the file', () => filePart(2 * MIB) + part('name="n"', 'x') + END, '400 body.n'],
  ['a file over its maxLength', () => filePart(30 * MIB + 1) + END, '400 body.file'],
  ['a file whose content has a pattern', () => filePart(2 * MIB) + filePart(5, 'csv') + END, '400 body.csv'],
  ['a missing file', () => filePart(2 * MIB, 'other') + END, '400 body.file'],
  ['an epilogue', () => filePart(2 * MIB) + END + 'x'.repeat(500), '400 body'],
  ['no end', () => filePart(2 * MIB), '400 body'],
  ['fields over 16 MiB', () => filePart(1) + part('name="note"', 'x'.repeat(16 * MIB + 1)) + END, '413'],
])('with %s, the backend never sees the end', async (_, make, expected) => {
  const { upload, bodies, count } = await start();
  const body = make();
  expect(await upload([body], { 'content-length': body.length })).toBe(expected);
  await expect.poll(() => bodies[0]?.ending).toBe('broken');
  expect(bodies[0].tail).not.toContain('--edge--');
  expect([await count('refused'), await count('unchecked'), bodyBudget.usedBytes]).toEqual([1, 0, 0]);
});

test('a small upload is held, and a chunked one is cut off at maxBodySize', async () => {
  const { upload, bodies, count } = await start({ maxBodySize: '17Mi' });
  const small = part('name="n"', 1) + END;
  expect([await upload([small], { 'content-length': small.length }), bodies]).toEqual(['400 body.file', []]);
  expect(await upload([filePart(17 * MIB), END])).toBe('413');
  expect(await count('refused')).toBe(2);
});

test('streams to the one operation of a path that takes uploads', async () => {
  const taking = (types) => ({ post: { requestBody: { content: types } } });
  const paths = { '/#a': taking({ 'application/json': {} }), '/#b': taking(content) };
  const { upload } = await start({ openAPI: inline({ openapi: '3.0.3', paths }) });
  const body = filePart(17 * MIB) + END;
  expect([await upload([body]), await upload([part('name="n"', 'x'), body])]).toEqual([
    digest(body),
    '400 body.n',
  ]);
});

test('streams over HTTP/2', async () => {
  const { url } = await start();
  const session = connect(url);
  onTestFinished(() => session.destroy());
  for (const [n, status] of [
    ['1', 200],
    ['x', 400],
  ]) {
    const stream = session.request({ ':method': 'POST', 'content-type': TYPE });
    const [head] = await once(stream.end(filePart(17 * MIB) + part('name="n"', n) + END), 'response');
    expect(head[':status']).toBe(status);
  }
});

test('in shadow mode, a bad upload arrives whole and is counted', async () => {
  const { upload, count } = await start({ shadow: true });
  const body = filePart(17 * MIB) + part('name="n"', 'x') + END;
  expect([await upload([body]), await count('shadow_refused')]).toEqual([digest(body), 1]);
});
