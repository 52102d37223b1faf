import { BOMB, ENCODERS, HEAVY, list, MIB, nested, posting } from '../bodies.ts';
import { padded, paddedJson, send, whole } from '../client.ts';
import { guarded } from '../objects.ts';
import { type Area, times } from '../trial.ts';

const graphQl = (query: (size: number) => string) =>
  posting('/graphql', (size) => JSON.stringify({ query: query(size) }));
/** Fragments that each spread the one before twice, and so give `count` fields from a few lines. */
function expanding(count: number): string {
  const bits = [...count.toString(2)].toReversed();
  const fragments = bits.map((_, i) => `fragment f${i} on T{${i === 0 ? 'a' : `...f${i - 1} ...f${i - 1}`}}`);
  return `{${bits.map((bit, i) => (bit === '1' ? `...f${i}` : '')).join(' ')}} ${fragments.join(' ')}`;
}

const OPEN_API = {
  openapi: '3.1.0',
  info: { title: 'a', version: '1' },
  paths: { '/api': { get: { parameters: [{ name: 'a', in: 'query', schema: { type: 'string' } }] } } },
};
const BODIES = {
  ...OPEN_API,
  paths: { '/bodies': { post: { requestBody: { content: { '*/*': { schema: { type: 'object' } } } } } } },
};
const yaml = { row: 'validation.md: A YAML body' };
const typed = (type: string, body: Parameters<typeof posting>[1]) =>
  posting('/bodies', body, { 'content-type': type });
const parsed = { row: 'validation.md: A body that is parsed', limit: '1 MiB', above: /^413/ };
const contents = { row: 'validation.md: Contents of one JSON', above: /^400/, ...HEAVY };
const request = { row: 'validation.md: A GraphQL request' };

export const validation: Area = {
  name: 'validation',
  manifests: () => [
    guarded('ValidationPolicy', 'schema', { jsonSchema: { inline: '{}' } }),
    guarded('ValidationPolicy', 'large', { maxBodySize: '32Mi', jsonSchema: { inline: '{"type":"array"}' } }),
    guarded('ValidationPolicy', 'sized', { maxBodySize: '1Mi' }),
    guarded('ValidationPolicy', 'streamed', { maxBodySize: '17Mi' }),
    guarded('ValidationPolicy', 'strings', { jsonSchema: { inline: '{"items":{"type":"string"}}' } }),
    guarded('ValidationPolicy', 'costly', {
      jsonSchema: { inline: JSON.stringify({ items: { allOf: times(1000, (i) => ({ minimum: -i })) } }) },
    }),
    guarded('ValidationPolicy', 'api', { openAPI: { inline: JSON.stringify(OPEN_API) } }),
    guarded('ValidationPolicy', 'bodies', {
      maxBodySize: '100Mi',
      openAPI: { inline: JSON.stringify(BODIES) },
    }),
    guarded('ValidationPolicy', 'graphql', { graphQL: { maxDepth: 128, maxComplexity: 1e9 } }),
  ],
  trials: [
    { ...parsed, what: 'a parsed body', farSize: Infinity, attempt: posting('/schema', paddedJson) },
    {
      ...parsed,
      ...HEAVY,
      limit: '16 MiB',
      what: 'a parsed body under a larger maxBodySize',
      at: false,
      farSize: Infinity,
      attempt: posting('/large', paddedJson),
    },
    ...Object.entries(ENCODERS).map(([name, encode]) => ({
      ...parsed,
      ...BOMB,
      what: `a ${name} bomb`,
      attempt: posting('/schema', (size) => encode(whole(paddedJson(size))), { 'content-encoding': name }),
    })),
    {
      row: 'validation.md: A chunked body that',
      limit: 'maxBodySize',
      size: MIB,
      what: 'a held body',
      above: /^413/,
      farSize: Infinity,
      attempt: posting('/sized', (size) => padded('', size)),
    },
    {
      row: 'validation.md: A chunked body that',
      limit: '16 MiB',
      size: 17 * MIB,
      what: 'a streamed body',
      above: /^413/,
      farSize: Infinity,
      attempt: posting('/streamed', (size) => padded('', size)),
    },
    {
      ...HEAVY,
      row: 'validation.md: An upload that',
      limit: '16 MiB',
      what: "an upload's fields",
      above: /^413/,
      farSize: Infinity,
      attempt: typed('multipart/form-data; boundary=edge', (size) => {
        const [start, end] = ['--edge\r\nContent-Disposition: form-data; name=a\r\n\r\n', '\r\n--edge--'];
        return padded(start, start.length + size + end.length, end);
      }),
    },
    {
      ...HEAVY,
      row: 'validation.md: An XML body',
      limit: '100,000 elements',
      what: 'XML elements',
      above: /^400/,
      farSize: 4_000_000,
      attempt: typed('application/xml', (count) => `<a>${'<b/>'.repeat(count - 1)}</a>`),
    },
    {
      ...yaml,
      limit: '256 KiB',
      what: 'a YAML body',
      above: /^413/,
      farSize: 8 * MIB,
      attempt: typed('application/yaml', (size) => `a: ${'x'.repeat(size - 3)}`),
    },
    {
      ...yaml,
      limit: '50,000 tokens',
      what: 'YAML tokens',
      at: false,
      above: /^400/,
      farSize: 300_000,
      attempt: typed('application/yaml', (count) => `a: [${'1,'.repeat(count / 3)}]`),
    },
    {
      row: 'validation.md: JSON nesting',
      limit: '64',
      what: 'JSON nesting',
      above: /^400/,
      attempt: posting('/schema', nested),
    },
    {
      ...contents,
      limit: '2,000,000 values',
      what: 'JSON values',
      farSize: 8_000_000,
      attempt: posting('/large', (count) => list(count - 1, '1')),
    },
    {
      ...contents,
      limit: '250,000 objects',
      what: 'JSON objects',
      farSize: 5_000_000,
      attempt: posting('/large', (count) => list(count - 1, '{}')),
    },
    {
      row: 'validation.md: Schema work',
      limit: '100,000 steps',
      what: 'schema work',
      at: false,
      above: /^400 too_complex/,
      attempt: posting('/costly', (steps) => list(Math.ceil((steps * 1.1) / 1000), '1')),
    },
    {
      row: 'validation.md: Fields in a query',
      limit: '1,000',
      what: 'fields in a query',
      above: /^400/,
      farSize: 30_000,
      attempt: (count, { ports }) => send(ports.http, `/api?${times(count, () => 'b').join('&')}`),
    },
    {
      row: 'validation.md: Errors in a reply',
      limit: '20',
      what: 'errors in a reply',
      at: /^400 20$/,
      above: /^400 20$/,
      attempt: (count, { ports }) =>
        send(ports.http, '/strings', {
          body: list(count, '1'),
          describe: (_, text) => JSON.parse(text).errors?.length,
        }),
    },
    {
      ...request,
      limit: '20,000 tokens',
      what: 'GraphQL tokens',
      above: /^400.*tokens/,
      farSize: 500_000,
      attempt: graphQl((count) => `{${'a '.repeat(count - 2)}}`),
    },
    {
      ...request,
      limit: '256 deep',
      what: 'GraphQL brackets',
      above: /^400.*nests/,
      attempt: graphQl((depth) => `{a(b:${nested(depth - 1)})}`),
    },
    {
      ...request,
      limit: '100,000 fields',
      what: 'GraphQL fields',
      above: /^400/,
      farSize: 2 ** 40,
      attempt: graphQl(expanding),
    },
  ],
};
