import type { Area } from '../trial.ts';
import { auth } from './auth.ts';
import { cache } from './cache.ts';
import { connectionLimits } from './connections.ts';
import { crowds } from './crowds.ts';
import { http1 } from './http1.ts';
import { http2 } from './http2.ts';
import { files, objects } from './manifests.ts';
import { mediation } from './mediation.ts';
import { services } from './services.ts';
import { validation } from './validation.ts';

export const AREAS: Area[] = [
  http1,
  http2,
  connectionLimits,
  auth,
  validation,
  mediation,
  cache,
  services,
  objects,
  files,
  crowds,
];
