import { expect, test } from 'vitest';
import { startBackend } from '../../dataplane/testing/index.ts';
import { policy } from '../testing/manifests.ts';
import { compileSite, startOrigin, startSite } from './testing/site.ts';

const targetRefs = [{ group: 'gateway.networking.k8s.io', kind: 'Gateway', name: 'edge' }];
const platform = (spec, kind = 'TransformPolicy') =>
  policy(kind, 'platform', { targetRefs, inheritance: 'Enforced', ...spec });
const mask = (path) => ({ mask: [{ path, keepLast: 2 }] });
const rename = (path, to) => ({ rename: [{ path, to }] });

test.each([
  [mask('card'), mask('pin'), { card: '**34', pin: '**78' }],
  [mask('card'), rename('card', 'cc'), { cc: '**34', pin: '5678' }],
  [rename('card', 'cc'), mask('card'), { cc: '**34', pin: '5678' }],
  [{ remove: ['admin'] }, rename('pin', 'admin'), { card: '1234' }],
  [{ keep: ['card'] }, rename('card', 'cc'), { cc: '1234' }],
  [
    { set: [{ path: 'pin', value: '1' }] },
    { remove: ['card'], set: [{ path: 'pin', value: '2' }] },
    { pin: 1 },
  ],
  [{ set: [{ path: 'pin', value: '1' }] }, { remove: ['pin'] }, { card: '1234', pin: 1 }],
])('an Enforced %j runs as well as %j', async (wide, narrow, expected) => {
  const body = JSON.stringify({ card: '1234', pin: '5678' });
  const origin = await startOrigin(body);
  const replies = await startSite(origin.port, { response: { json: narrow } }, [
    platform({ response: { json: wide } }),
  ]);
  expect((await replies.get()).json).toEqual(expected);

  const echo = await startBackend((request, response) => request.pipe(response));
  const requests = await startSite(echo.port, { request: { json: narrow } }, [
    platform({ request: { json: wide } }),
  ]);
  expect(JSON.parse((await requests.post('/', body)).text)).toEqual(expected);
});

test("a team's rewrite keeps the platform's compression, which is done once", async () => {
  const echo = await startBackend((request, response) => {
    response.writeHead(200, { 'content-type': 'text/plain', 'x-path': request.url }).end('a'.repeat(2000));
  });
  const team = {
    pathRegex: { pattern: '^/v1', replacement: '/v2' },
    compression: { algorithms: ['Brotli'] },
  };
  const site = await startSite(echo.port, team, [platform({ compression: { algorithms: ['Gzip'] } })]);
  const { headers } = await site.get('/v1/a', { 'accept-encoding': 'br, gzip' });
  expect(headers).toMatchObject({ 'content-encoding': 'gzip', 'x-path': '/v2/a' });
});

test('only a rule with two of them needs a newer proxy, and a misspelt inheritance does not give way', () => {
  const routeWith = (inheritance) =>
    compileSite({ compression: {} }, [platform({ inheritance, grpcWeb: {} })]).world.resource(
      'httpRoute:HTTPRoute/default/shop',
    );
  expect(routeWith('Default').rules[0].requires).toBeUndefined();
  expect(routeWith('Enforced').rules[0].requires).toEqual(['stacked-policies']);
  expect(routeWith('enforced').attachments[0].policies[0]).toHaveLength(2);
});

test.each([
  ['Enforced', false, [200, 400, 400]],
  ['Enforced', true, [200, 200, 400]],
  ['Default', false, [200, 200, 400]],
])('beside a ValidationPolicy that is %s, with shadow %s', async (inheritance, shadow, statuses) => {
  const requiring = (name) => ({ jsonSchema: { inline: `required: [${name}]` } });
  const echo = await startBackend((request, response) => request.pipe(response));
  const site = await startSite(echo.port, {}, [
    platform({ ...requiring('wide'), inheritance, shadow }, 'ValidationPolicy'),
    policy('ValidationPolicy', 'shop', requiring('narrow')),
  ]);
  const replies = [];
  for (const body of [{ wide: 1, narrow: 2 }, { narrow: 2 }, { wide: 1 }])
    replies.push(await site.post('/', body));
  expect(replies.map(({ status }) => status)).toEqual(statuses);
  expect(replies[0].text).toBe('{"wide":1,"narrow":2}');
});
