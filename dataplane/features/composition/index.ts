import type { CompositionConfig } from '../../../common/config/composition.ts';
import type { DestinationFeature } from '../../http/feature.ts';

export const composition: DestinationFeature<CompositionConfig> = {
  role: 'destination',
  kind: 'Composition',
  view: ['id', 'maxBodyBytes', 'personal', { calls: ['name', 'backend', 'method', 'timeoutMs', 'needs'] }],
  async load() {
    const { Composer } = await import('./composer.ts');
    return { prepare: async (_id, config) => new Composer(config) };
  },
};
