import { expect, test } from 'vitest';
import { gateway, object, ourClass, route, target, World } from '../testing/world.ts';

const authPolicy = (name, targetRef, spec) =>
  object(`AuthPolicy ${name}`, { spec: { targetRefs: [targetRef], ...spec } });
const compile = (policies, options) =>
  new World([ourClass, gateway(), route('HTTPRoute shop', { rules: [{}] }), ...policies], options);
const statusOf = (world, name) => world.reports.get(`AuthPolicy/default/${name}`).status;

test.each([
  [{}, undefined, 'RedisNotConfigured'],
  [{}, { url: 'redis://redis.data' }, 'True'],
  [{ nonceStore: 'Memory' }, undefined, 'True'],
])('in a cluster, hmac with %j and the Redis %j is %s', (fields, redis, expected) => {
  const authentication = [{ name: 'signed', hmac: { consumerSelector: {}, ...fields } }];
  const signed = authPolicy('signed', target('HTTPRoute', 'shop'), { authentication });
  const { conditions, ancestors } = statusOf(compile([signed], { inCluster: true, redis }), 'signed');
  for (const { status, reason } of [conditions[0], ancestors[0].conditions[0]])
    expect(status === 'True' ? status : reason).toBe(expected);
});

test('a Default policy says when it gives way only for some requests', () => {
  const authentication = [{ name: 'guests', anonymous: {} }];
  const own = (spec) => authPolicy('own', target('HTTPRoute', 'shop'), { authentication, ...spec });
  const world = compile([
    authPolicy('wide', target('Gateway', 'edge'), { authentication, inheritance: 'Default' }),
    own({ when: "request.method == 'GET'" }),
  ]);
  const message = () => statusOf(world, 'wide').ancestors[0].conditions[0].message;
  expect(message()).toMatch(/Only for some requests, it gives way to the when of AuthPolicy \S*own$/);
  world.put(own({}));
  expect(message()).toMatch(/On all of its rules it gives way to AuthPolicy \S*own$/);
});
