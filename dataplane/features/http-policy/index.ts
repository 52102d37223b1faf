import type { HeaderRule, HttpPolicyConfig } from '../../../common/config/http-policy.ts';
import type { PolicyFeature } from '../../http/feature.ts';
import { fields, type View } from '../../http/view.ts';

// A fixed value may be a backend's key.
const header: View<HeaderRule> = fields('name spelling');

export const httpPolicy: PolicyFeature<HttpPolicyConfig> = {
  role: 'policy',
  kind: 'HTTPPolicy',
  view: fields('enforced', {
    sections: fields(
      'requireHttps keepEmptySegments keepHeaderCase upgrades connectMs streamIdleMs tunnelIdleMs',
      {
        respond: fields('status', { body: fields('contentType') }),
        errors: fields('statuses from', { body: fields('contentType') }),
        retry: fields('attempts codes backoffMs'),
      },
    ),
    requestHeaders: header,
    responseHeaders: header,
    logFields: fields('name'),
  }),
  load: async (host) => (await import('./kind.ts')).createHttpKind(host),
};
