import type { SplitFeature } from '../../http/feature.ts';
import { CANARY_REPORTS, CanaryInbox } from './inbox.ts';

export const canary: SplitFeature = {
  role: 'split',
  kind: 'Canary',
  reports: { topic: CANARY_REPORTS, inbox: (collect) => new CanaryInbox(collect) },
  load: async (host) => (await import('./split.ts')).createSplitKind(host),
};
