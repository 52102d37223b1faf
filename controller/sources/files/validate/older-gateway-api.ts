// In a cluster, a manifest meets the CRDs that it was written for. Files have only ours, which must take it too.
import type { Schema } from '../../../../crds/schema.ts';

/** Rules of today's CRDs that a manifest for older ones can break. The compiler needs none of them. */
export const NEWER_RULES: readonly string[] = [
  'cookie must be specified for Cookie type',
  'header must be specified for Header type',
];

const SESSION_RULES = [
  {
    rule: "!has(self.cookieConfig) || self.type == 'Cookie'",
    message: 'cookieConfig can only be set with type Cookie',
  },
  {
    rule: "!has(self.cookieConfig) || self.cookieConfig.lifetimeType != 'Permanent' || has(self.absoluteTimeout)",
    message: 'AbsoluteTimeout must be specified when cookie lifetimeType is Permanent',
  },
  {
    rule: '!(has(self.cookie) || has(self.header)) || !(has(self.sessionName) || has(self.cookieConfig))',
    message: 'cookie and header replace sessionName and cookieConfig; use one spelling',
  },
];

function widenSession(session: Schema): void {
  const { cookie, absoluteTimeout } = session.properties!;
  Object.assign(session.properties!, {
    sessionName: { type: 'string', maxLength: 128 },
    cookieConfig: { type: 'object', properties: { lifetimeType: cookie!.properties!.lifetimeType } },
    idleTimeout: absoluteTimeout,
  });
  const kept = session['x-kubernetes-validations']!.filter(({ message }) => !NEWER_RULES.includes(message));
  session['x-kubernetes-validations'] = [...kept, ...SESSION_RULES];
}

/** Older CRDs, and today's standard ones, take an empty list beside `wellKnownCACertificates`. */
function widenValidation(validation: Schema): void {
  delete validation.properties!.caCertificateRefs!.minItems;
  validation['x-kubernetes-validations'] = [
    {
      rule: '(has(self.caCertificateRefs) && size(self.caCertificateRefs) > 0) != has(self.wellKnownCACertificates)',
      message: 'set exactly one of caCertificateRefs and wellKnownCACertificates',
    },
  ];
}

export function withOlderForms(current: Schema): Schema {
  const spec = structuredClone(current);
  const { rules, validation } = spec.properties!;
  const session = rules?.items!.properties!.sessionPersistence;
  if (session) widenSession(session);
  if (validation) widenValidation(validation);
  return spec;
}
