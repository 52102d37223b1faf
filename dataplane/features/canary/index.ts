import type { SplitFeature } from '../../http/feature.ts';

export const canary: SplitFeature = {
  role: 'split',
  kind: 'Canary',
  load: async (host) => (await import('./split.ts')).createSplitKind(host),
};
