import { rateLimitPolicy } from '../../../crds/rate-limit/kind.ts';
import { routePolicy } from '../../compile/feature.ts';
import { compileRateLimitPolicy } from './policy.ts';

export const rateLimit = routePolicy(rateLimitPolicy, {
  compile: compileRateLimitPolicy,
  guards: ({ limits }) => limits.filter(({ shadow }) => !shadow).map((limit) => ['spec.limits', limit]),
});
