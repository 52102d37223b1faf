import { auth } from '../features/auth/index.ts';
import { backendPolicy } from '../features/backend-policy/index.ts';
import { cache } from '../features/cache/index.ts';
import { canary } from '../features/canary/index.ts';
import { composition } from '../features/composition/index.ts';
import { httpPolicy } from '../features/http-policy/index.ts';
import { rateLimit } from '../features/rate-limit/index.ts';
import { transform } from '../features/transform/index.ts';
import { validation } from '../features/validation/index.ts';
import type { Feature } from '../http/feature.ts';
import type { BackendFeature } from '../upstream/governor.ts';

/** A backend has one policy at most, so one feature governs them all. */
export const BACKEND_FEATURE: BackendFeature = backendPolicy;

/** Policies that share a phase run in this order, wherever they are attached. */
export const FEATURES: readonly Feature[] = [
  auth,
  validation,
  transform,
  rateLimit,
  cache,
  httpPolicy,
  composition,
  canary,
];
