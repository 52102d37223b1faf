import type { CompositionConfig } from '../../../common/config/composition.ts';
import { extractCompositions } from '../../../common/config/inline-compositions.ts';
import type { DestinationFeature } from '../../http/feature.ts';
import { fields } from '../../http/view.ts';

export const composition: DestinationFeature<CompositionConfig> = {
  role: 'destination',
  kind: 'Composition',
  view: fields('id maxBodyBytes personal', { calls: fields('name backend method timeoutMs needs') }),
  upgrade: (resource) => (resource.type === 'httpRoute' ? extractCompositions(resource) : [resource]),
  async load() {
    const { Composer } = await import('./composer.ts');
    return { prepare: async (_id, config) => new Composer(config) };
  },
};
