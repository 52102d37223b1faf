import { BOMB, ENCODERS, HEAVY, list, MIB, nested, posting } from '../bodies.ts';
import { paddedJson, type Pieces, pour, send, whole } from '../client.ts';
import { call, composed, guarded } from '../objects.ts';
import type { Rig } from '../rig.ts';
import { type Area, type Outcome, times, type Trial } from '../trial.ts';

function replying(path: string, body: (size: number) => Pieces, headers = {}) {
  return (size: number, { ports, backend }: Rig): Promise<Outcome> => {
    backend.answer = (_, response) =>
      pour(body(size), response.writeHead(200, { 'content-type': 'application/json', ...headers }));
    return send(ports.http, path, path === '/xml' ? { body: '{}' } : {});
  };
}

const held = { row: 'transforms.md: A body or gRPC message', limit: '1Mi' };
const nesting = { row: 'transforms.md: JSON and XML nesting', limit: '64' };
const badReply = { above: /^502/, reachesBackend: true } as const;
const remove = { json: { remove: ['b'] } };
const composedReply = { row: "composition.md: A call's reply", limit: '1 MiB', ...badReply };
const read = { row: 'composition.md: A reply that an expression', ...badReply, ...HEAVY };

const expression = (
  row: string,
  limit: string,
  what: string,
  path: string,
  value: (size: number) => string,
  more: Partial<Trial> = {},
): Trial => ({
  row: `expressions.md: ${row}`,
  limit,
  what,
  above: /^403/,
  ...more,
  attempt: (size, { ports }) => send(ports.http, path, { headers: { x: value(size) } }),
});

export const mediation: Area = {
  name: 'mediation',
  manifests: () => [
    guarded('TransformPolicy', 'request', { request: remove }),
    guarded('TransformPolicy', 'reply', { response: remove }),
    guarded('TransformPolicy', 'set', {
      request: { json: { set: [{ path: 'a', value: `'${'a'.repeat(1000)}'` }] } },
    }),
    guarded('TransformPolicy', 'xml', { xml: { root: 'a' } }),
    composed('composed', { calls: [call('a')] }),
    composed('read', { calls: [call('a')], response: 'size(calls.a.body)', maxBodySize: '16Mi' }),
    composed('target', { calls: [call('a', { path: "/{request.query['a']}" })] }),
    guarded('AuthPolicy', 'duration', {
      authorization: [{ name: 'a', expression: "duration(request.headers['x']) > duration('0s')" }],
    }),
    guarded('AuthPolicy', 'steps', {
      authorization: [
        { name: 'a', expression: "cel.bind(l, request.headers['x'].split(','), l.all(a, l.all(b, a == b)))" },
      ],
    }),
  ],
  trials: [
    {
      ...held,
      what: 'an edited request',
      above: /^413/,
      farSize: Infinity,
      attempt: posting('/request', paddedJson),
    },
    {
      ...held,
      ...badReply,
      what: 'an edited reply',
      farSize: Infinity,
      attempt: replying('/reply', paddedJson),
    },
    {
      ...held,
      ...badReply,
      ...BOMB,
      what: 'a gzip bomb in a reply',
      attempt: replying('/reply', (size) => [ENCODERS.gzip!(whole(paddedJson(size)))], {
        'content-encoding': 'gzip',
      }),
    },
    {
      row: 'transforms.md: What set and rename',
      limit: 'maxBodySize',
      size: MIB,
      what: 'what set adds',
      at: false,
      above: /^413/,
      attempt: posting('/set', (size) => list(Math.ceil(size / 1000), '{}')),
    },
    { ...nesting, what: 'nesting in an edited request', above: /^400/, attempt: posting('/request', nested) },
    {
      ...nesting,
      ...badReply,
      what: 'nesting in an edited reply',
      attempt: replying('/reply', (depth) => [nested(depth)]),
    },
    {
      ...nesting,
      ...badReply,
      what: 'nesting in XML',
      attempt: replying('/xml', (depth) => ['<a>'.repeat(depth) + '</a>'.repeat(depth)], {
        'content-type': 'application/xml',
      }),
    },
    {
      row: 'transforms.md: Contents of a JSON request',
      limit: 'As in validation',
      size: 250_000,
      what: 'objects in a translated request',
      at: false,
      above: /^400/,
      farSize: 340_000,
      attempt: posting('/xml', (count) => `{"a":${list(count - 2, '{}')}}`),
    },
    {
      row: 'protocols.md: Names and attributes',
      limit: '8 times',
      size: 8 * MIB,
      what: 'XML made from a request',
      at: false,
      above: /^4(13|00)/,
      attempt: posting(
        '/xml',
        (size) => `{"${'n'.repeat(200)}":${list(Math.min(Math.ceil(size / 200), 500_000), '1')}}`,
      ),
    },
    {
      ...composedReply,
      what: "a call's reply",
      farSize: Infinity,
      attempt: replying('/composed', paddedJson),
    },
    {
      row: 'composition.md: Nesting in a reply',
      limit: '64',
      ...badReply,
      what: "nesting in a call's reply",
      attempt: replying('/composed', (depth) => [nested(depth)]),
    },
    {
      ...read,
      limit: '2,000,000 values',
      what: 'values that an expression reads',
      farSize: 8_000_000,
      attempt: replying('/read', (count) => [list(count - 1, '1')]),
    },
    {
      ...read,
      limit: '250,000 objects',
      what: 'objects that an expression reads',
      farSize: 5_000_000,
      attempt: replying('/read', (count) => [list(count - 1, '{}')]),
    },
    {
      row: "composition.md: A call's path",
      limit: '8,192',
      what: "a call's path",
      above: /^400/,
      farSize: 60_000,
      attempt: (size, { ports }) => send(ports.http, `/target?a=${'a'.repeat(size - 1)}`),
    },
    expression('Text given to', '64', "duration()'s text", '/duration', (size) => '1s'.padStart(size, '0')),
    expression(
      'One evaluation',
      '200,000 steps',
      "an evaluation's steps",
      '/steps',
      (steps) => times(Math.ceil(Math.sqrt(steps)), () => 'a').join(),
      { at: false },
    ),
  ],
};
