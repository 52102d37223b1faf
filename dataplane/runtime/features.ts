import { auth } from '../features/auth/index.ts';
import { cache } from '../features/cache/index.ts';
import { rateLimit } from '../features/rate-limit/index.ts';
import { transform } from '../features/transform/index.ts';
import { validation } from '../features/validation/index.ts';
import type { Feature } from '../http/feature.ts';

/** Policies that share a phase run in this order, wherever they are attached. */
export const FEATURES: readonly Feature[] = [auth, validation, transform, rateLimit, cache];
