import { cachePolicy } from '../../../crds/cache/kind.ts';
import { routePolicy } from '../../compile/feature.ts';
import { compileCachePolicy } from './policy.ts';

export const cache = routePolicy(cachePolicy, { compile: compileCachePolicy, guards: 'none' });
