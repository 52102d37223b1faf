import { expect, test } from 'vitest';
import { SPECS } from '../../../sources/files/validate/gateway-api.ts';
import { gateway, ourClass, route, World } from '../../testing/world.ts';
import { KNOWN_FIELDS } from './known-fields.ts';

function fieldsOf(schema) {
  const { properties } = schema.items ?? schema;
  if (!properties) return true;
  return Object.fromEntries(Object.entries(properties).map(([name, field]) => [name, fieldsOf(field)]));
}

// When this fails, enforce the new field or refuse it in status, and only then list it.
test.each(SPECS)('every field of $kind $versions has been dealt with', ({ kind, spec }) => {
  expect(KNOWN_FIELDS[kind]).toEqual(fieldsOf(spec));
});

test('a field of newer CRDs is reported, and the rest is served', () => {
  const world = new World([
    ourClass,
    gateway('edge', { colour: 'red' }),
    route('HTTPRoute app', { rules: [{}, { timeouts: { request: '1s', idle: '1s' } }] }),
  ]);
  const { status, problems } = world.reports.get('HTTPRoute/default/app');
  expect(problems).toMatchObject([{ reason: 'UnsupportedField', field: 'spec.rules[1].timeouts.idle' }]);
  const unenforced = expect.objectContaining({ type: 'sluice.dev/FieldsEnforced', status: 'False' });
  expect(status.parents[0].conditions).toContainEqual(unenforced);
  expect(world.reports.get('Gateway/default/edge').status.conditions).toContainEqual(unenforced);
  expect(world.resource('httpRoute:HTTPRoute/default/app').rules[1].requestTimeoutMs).toBe(1000);
});
