import type { Area } from '../trial.ts';
import { auth } from './auth.ts';
import { backends } from './backends.ts';
import { cache } from './cache.ts';
import { connectionLimits } from './connections.ts';
import { controller } from './controller.ts';
import { crowds } from './crowds.ts';
import { dashboard } from './dashboard.ts';
import { http1 } from './http1.ts';
import { http2 } from './http2.ts';
import { identities } from './identities.ts';
import { files, objects } from './manifests.ts';
import { mediation } from './mediation.ts';
import { queues } from './queues.ts';
import { scrapes } from './scrapes.ts';
import { services } from './services.ts';
import { statuses } from './statuses.ts';
import { telemetry } from './telemetry.ts';
import { timeouts } from './timeouts.ts';
import { tools } from './tools.ts';
import { validation } from './validation.ts';
import { waits } from './waits.ts';
import { workers } from './workers.ts';

export const AREAS: Area[] = [
  http1,
  http2,
  connectionLimits,
  backends,
  timeouts,
  auth,
  identities,
  validation,
  mediation,
  cache,
  services,
  queues,
  telemetry,
  scrapes,
  workers,
  objects,
  files,
  statuses,
  tools,
  dashboard,
  controller,
  crowds,
  waits,
];
