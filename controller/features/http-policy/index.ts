import type { HeaderRule, HttpPolicyConfig, HttpSections } from '../../../common/config/http-policy.ts';
import { httpPolicy } from '../../../crds/http-policy/kind.ts';
import type { Guard } from '../../compile/attachment/policy-kinds.ts';
import { routePolicy } from '../../compile/feature.ts';
import { compileHttpPolicy } from './policy.ts';

const FIELDS: Record<keyof HttpSections, string> = {
  requireHttps: 'requireHTTPS',
  rewriteLocation: 'response.rewriteLocation',
  rewriteCookiePath: 'response.rewriteCookiePath',
  rewriteCookieDomain: 'response.rewriteCookieDomain',
  respond: 'respond',
  errors: 'errors',
  keepEmptySegments: 'forwarding.emptySegments',
  keepHeaderCase: 'forwarding.headerCase',
  upgrades: 'forwarding.upgrades',
  connectMs: 'timeouts.connect',
  streamIdleMs: 'timeouts.streamIdle',
  tunnelIdleMs: 'timeouts.tunnelIdle',
  retry: 'retry',
};

function headerSections(side: string, rules: HeaderRule[]): Guard[] {
  return rules.map(({ name, value, computed }) => [`spec.${side}.headers (${name})`, [value, computed]]);
}

function sectionsOf({ sections, requestHeaders, responseHeaders, logFields }: HttpPolicyConfig): Guard[] {
  const stated = Object.entries(sections).filter(([, value]) => value !== undefined);
  return [
    ...stated.map(([name, value]): Guard => [`spec.${FIELDS[name as keyof HttpSections]}`, value]),
    ...headerSections('request', requestHeaders),
    ...headerSections('response', responseHeaders),
    ...logFields.map(({ name, computed }): Guard => [`spec.accessLog.fields (${name})`, computed]),
  ];
}

export const httpPolicies = routePolicy(httpPolicy, {
  compile: compileHttpPolicy,
  sections: sectionsOf,
  // A header that is set or removed is one that the caller cannot forge.
  guards: ({ sections, requestHeaders }) => [
    ...(sections.requireHttps ? [['spec.requireHTTPS', true] satisfies Guard] : []),
    ...headerSections('request', requestHeaders),
  ],
});
