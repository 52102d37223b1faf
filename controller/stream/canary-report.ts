import { z } from 'zod';
import { LATENCY_BUCKETS } from '../../common/config/canary.ts';

const count = z
  .int()
  .min(0)
  .max(2 ** 40);
const bucket = z.int().min(0).lt(LATENCY_BUCKETS);

const traffic = z.object({
  requests: count,
  errors: count,
  latency: z.array(z.tuple([bucket, count])).max(LATENCY_BUCKETS),
});

export const canaryReportSchema = z.object({
  type: z.literal('canary'),
  id: z.string().max(512),
  release: z.string().max(32),
  weight: z.int().min(0).max(100),
  stable: traffic,
  canary: traffic,
  absent: z.boolean().optional(),
});
