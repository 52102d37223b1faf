import { expect, test } from 'vitest';
import { GROUP } from '../../crds/names.ts';
import { keyOf } from '../objects.ts';
import { review } from './review.ts';
import { problemOf } from './validate.ts';

const validator = { validate: async (_, { object }) => problemOf(object, { inCluster: true }) };
const ref = { group: GROUP, kind: 'GatewayParameters', name: 'a' };

function admit(spec, classNamespace) {
  const parametersRef = { ...ref, namespace: classNamespace };
  const gatewayClass = { kind: 'GatewayClass', metadata: { name: 'sluice' }, spec: { parametersRef } };
  const object = { apiVersion: `${GROUP}/v1alpha1`, kind: ref.kind, metadata: { name: 'a' }, spec };
  const objects = () => new Map([[keyOf(gatewayClass), gatewayClass]]);
  return review({ validator, objects }, { namespace: 'shop', object }, new AbortController().signal);
}

test('a class-only field gets a warning, unless a GatewayClass names the parameters', async () => {
  const spec = { pod: { priorityClassName: 'high' } };
  expect(await admit(spec, 'platform')).toEqual({
    warnings: [expect.stringMatching(/spec\.pod\.priorityClassName: only a GatewayClass's parameters may/)],
  });
  expect(await admit(spec, 'shop')).toEqual({ warnings: [] });
  expect(await admit({}, 'platform')).toEqual({ warnings: [] });
});
