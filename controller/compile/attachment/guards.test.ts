import { expect, test } from 'vitest';
import { gateway, object, ourClass, route, target, World } from '../testing/world.ts';

const MASK = { response: { json: { mask: [{ path: 'card' }] } } };
const SCHEMA = { jsonSchema: { inline: 'type: object' } };

function compile(kind, wide, narrow) {
  const policy = (name, on, spec) => object(`${kind} ${name}`, { spec: { targetRefs: [on], ...spec } });
  const world = new World([
    ourClass,
    gateway(),
    route('HTTPRoute shop', { rules: [{}] }),
    policy('wide', target('Gateway', 'edge'), wide),
  ]);
  const put = (spec) => world.put(policy('narrow', target('HTTPRoute', 'shop'), spec));
  put(narrow);
  const conditions = (name) => world.reports.get(`${kind}/default/${name}`).status.conditions;
  return { world, put, both: () => ['wide', 'narrow'].map(conditions) };
}

test.each([
  ['TransformPolicy', MASK, { compression: {} }, 'response.json.mask'],
  ['TransformPolicy', MASK, { response: { json: { mask: [{ path: 'other' }] } } }, 'response.json.mask'],
  [
    'TransformPolicy',
    MASK,
    { response: { json: { ...MASK.response.json, when: 'false' } } },
    'response.json.mask',
  ],
  ['TransformPolicy', { request: { json: { remove: ['admin'] } } }, MASK, 'request.json.remove'],
  ['ValidationPolicy', SCHEMA, { maxBodySize: '1Ki' }, 'jsonSchema'],
  ['ValidationPolicy', SCHEMA, { ...SCHEMA, shadow: true }, 'jsonSchema'],
  ['ValidationPolicy', { maxBodySize: '1Ki' }, SCHEMA, 'maxBodySize'],
])('both say so when a %s with %j gives way to %j', (kind, wide, narrow, field) => {
  const message = expect.stringMatching(new RegExp(`narrow replaces .*wide.* spec\\.${field}`));
  expect(compile(kind, wide, narrow).both()).toMatchObject(
    ['Overridden', 'Overrides'].map((reason) => [
      { type: 'Ready', status: 'True', message },
      { type: 'GuardsDropped', status: 'True', reason, message },
    ]),
  );
});

test('neither does once the winner repeats the guard, or if the loser is Enforced', () => {
  const { put, both } = compile('TransformPolicy', MASK, { compression: {} });
  put({ compression: {}, response: { json: { mask: [{ path: 'other' }, { path: 'card' }] } } });
  const others = [
    compile('TransformPolicy', { compression: {}, inheritance: 'Enforced' }, MASK),
    compile('TransformPolicy', { compression: {} }, { compression: { minSize: 1 } }),
  ];
  const types = [both(), ...others.map((each) => each.both())].flat(2).map(({ type }) => type);
  expect(types).toEqual(Array(6).fill('Ready'));
});

const REWRITE = { pathRegex: { pattern: 'a', replacement: 'b' } };
const LOSER_FIRST = ['Overridden', 'Overrides'];

test.each([
  ['TransformPolicy', { compression: {} }, REWRITE, 'compression', LOSER_FIRST],
  ['CachePolicy', { varyBy: ['request.host'] }, { defaultTTL: '1s' }, 'varyBy', LOSER_FIRST],
  ['ValidationPolicy', { ...SCHEMA, shadow: true }, { maxBodySize: '1Ki' }, 'jsonSchema', LOSER_FIRST],
  [
    'TransformPolicy',
    { compression: {}, inheritance: 'Enforced' },
    { compression: { minSize: 1 } },
    'compression',
    LOSER_FIRST.toReversed(),
  ],
])('both say so when a section is dropped: a %s with %j, and %j', (kind, wide, narrow, field, reasons) => {
  const message = expect.stringContaining(`latter's spec.${field}`);
  expect(compile(kind, wide, narrow).both()).toMatchObject(
    reasons.map((reason) => [
      { type: 'Ready', status: 'True' },
      { type: 'GuardsDropped', reason, message },
    ]),
  );
});

const KEYS = { authentication: [{ name: 'keys', apiKey: { consumerSelector: {} } }] };
const OFFICE = { authorization: [{ name: 'office', sourceIP: { allow: ['192.0.2.0/24'] } }] };
const SSO = { authorization: [{ name: 'sso', external: { uri: 'http://sso.test' } }] };
const GUESTS = { authentication: [{ name: 'guests', anonymous: {} }] };
const FORWARD = { forward: { headers: [{ name: 'X-User', expression: 'identity.subject' }] } };
const givingWay = (wide, narrow) => compile('AuthPolicy', { ...wide, inheritance: 'Default' }, narrow);
const warnings = ({ both }) => both().flatMap(([, dropped]) => dropped?.reason ?? []);

test.each([
  [KEYS, OFFICE, true],
  [KEYS, { ...OFFICE, when: "request.method == 'GET'" }, true],
  [SSO, OFFICE, true],
  [KEYS, { ...OFFICE, when: "identity.tier == 'gold'" }, false],
  [KEYS, { ...OFFICE, ...GUESTS }, false],
  [KEYS, KEYS, false],
  [KEYS, FORWARD, false],
  [SSO, SSO, false],
  [GUESTS, OFFICE, false],
])('a Default %j beside %j drops a login: %s', (wide, narrow, drops) => {
  expect(warnings(givingWay(wide, narrow))).toEqual(drops ? ['Overridden', 'Overrides'] : []);
});

test('no login is dropped where a second policy on the route has one', () => {
  const compiled = givingWay(KEYS, OFFICE);
  compiled.world.put(
    object('AuthPolicy login', { spec: { targetRefs: [target('HTTPRoute', 'shop')], ...KEYS } }),
  );
  expect(warnings(compiled)).toEqual([]);
});

test('the headers of a broken policy that gives way are removed too', () => {
  const { world } = givingWay({ ...FORWARD, unknown: true }, GUESTS);
  const [, id] = world.resource('httpRoute:HTTPRoute/default/shop').attachments[0].policies[0];
  expect(world.resource(`policy:${id}`).config.forward.headers).toMatchObject([{ name: 'x-user' }]);
});
