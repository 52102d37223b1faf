import { authPolicy, consumer } from '../../../crds/auth/kind.ts';
import { parseSpec } from '../../compile/core/parse-spec.ts';
import { type Feature, routePolicy } from '../../compile/feature.ts';
import { compileConsumer } from './consumer.ts';
import { emitConsumers } from './consumers.ts';
import * as identity from './identity.ts';
import { compileAuthPolicy } from './policy.ts';

export const auth = routePolicy(authPolicy, {
  compile: compileAuthPolicy,
  // Even one that checks nothing writes headers that a backend trusts.
  guards: () => [['spec', true]],
  checksNothing: ({ authentication, authorization }) => authentication.length + authorization.length === 0,
  needsRedis({ authentication }) {
    const index = authentication.findIndex(
      (method) => method.type === 'hmac' && method.nonceStore === 'Redis',
    );
    const consequence =
      'signed requests answer 503; give it one, or set nonceStore: Memory, which stops a replay only on the same pod';
    return index < 0 ? undefined : { field: `spec.authentication[${index}].hmac.nonceStore`, consequence };
  },
  identity,
});

export const consumers: Feature = {
  kind: consumer,
  validate: (object, references) => compileConsumer(object.name, parseSpec(consumer, object), references),
  stages: (context, { policies }) => ({
    emit: (outputs, { gatewaysByPolicy }) => emitConsumers(context, outputs, policies, gatewaysByPolicy),
  }),
};
