import { describe } from '../../../controller/compile/core/store.ts';
import type { TransformPolicySpec } from '../../../crds/transform/schema.ts';
import { isUnseen } from '../../../cli/tools/inventory/inventory.ts';
import type { Model } from '../../../cli/tools/dry-run/model.ts';
import type { AuthPolicyConfig, MethodConfig } from '../../../common/config/auth.ts';
import type { PolicyResource } from '../../../common/config/resources.ts';
import { CALENDAR_MONTH, type LimitConfig } from '../../../common/config/rate-limit.ts';
import type { Exposure } from '../view.ts';

const UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
  ['second', 1000],
  ['millisecond', 1],
] as const;
const SOME = ', for some requests';
const KINDS = { auth: 'AuthPolicy', limits: 'RateLimitPolicy', deprecation: 'TransformPolicy' } as const;

function describeMethod(method: MethodConfig): string {
  switch (method.type) {
    case 'jwt':
      return `JWT from ${method.issuer}`;
    case 'oidc':
      return `Login at ${method.issuer}`;
    case 'apiKey':
      return `API key in ${method.header ?? `the query, as ${method.query}`}`;
    case 'basic':
      return 'Basic password';
    case 'hmac':
      return 'Signed request';
    case 'introspection':
      return 'Opaque OAuth token';
    case 'clientCertificate':
      return 'Client certificate';
    case 'anonymous':
      return 'No credential';
  }
}

function describeAuth({ authentication, authorization, when }: AuthPolicyConfig): string[] {
  const methods = authentication.map(describeMethod).join(', or ');
  const rules = authorization.map((rule) => {
    const what =
      rule.type === 'scopes' ? `Scope ${rule.scopes.join(', ')}` : `Rule ${rule.name} (${rule.type})`;
    return rule.when || when ? what + SOME : what;
  });
  return methods ? [when ? methods + SOME : methods, ...rules] : rules;
}

function describeLimit(
  { name, algorithm, requests, windowMs, shadow, when }: LimitConfig,
  conditional: boolean,
): string {
  const [unit, size] = UNITS.find(([, ms]) => windowMs % ms === 0) ?? UNITS[4];
  const window =
    windowMs === CALENDAR_MONTH ? 'calendar month' : windowMs === size ? unit : `${windowMs / size} ${unit}s`;
  const quota = `${requests.toLocaleString('en')} ${algorithm === 'Concurrent' ? 'at once' : `per ${window}`}`;
  return `${quota} (${name})${when || conditional ? SOME : ''}${shadow ? ', not enforced' : ''}`;
}

function describeDeprecation({ deprecation }: TransformPolicySpec): string[] {
  const { since, sunset, link, successor, goneAfterSunset } = deprecation ?? {};
  return [
    since && `Deprecated as of ${since.slice(0, 10)}`,
    sunset && `Sunset on ${sunset.slice(0, 10)}${goneAfterSunset ? ', then 410 Gone' : ''}`,
    successor && `Successor: ${successor}`,
    link && `Details: ${link}`,
  ].flatMap((line) => line || []);
}

/** In words. `namespaces` are those whose policies can attach to the rule. */
export function guardsOf(
  { objects, inventory }: Model,
  policies: readonly PolicyResource[],
  namespaces: readonly string[],
): Omit<Exposure, 'rules'> & { deprecated: boolean } {
  const guards: Omit<Exposure, 'rules'> = { auth: [], limits: [], deprecation: [] };
  for (const policy of policies) {
    if (policy.kind === 'AuthPolicy') guards.auth.push(...describeAuth(policy.config));
    if (policy.kind === 'RateLimitPolicy')
      guards.limits.push(
        ...policy.config.limits.map((limit) => describeLimit(limit, policy.config.when !== undefined)),
      );
    if (policy.kind === 'TransformPolicy')
      guards.deprecation.push(...describeDeprecation(objects.get(policy.id)!.spec as TransformPolicySpec));
  }
  const deprecated = guards.deprecation.length > 0;
  for (const topic of ['auth', 'limits', 'deprecation'] as const) {
    const kind = KINDS[topic];
    for (const { id } of policies.filter((each) => each.kind === 'Broken' && each.id.startsWith(`${kind}/`)))
      guards[topic].push(`${describe(id)} does not compile`);
    if (namespaces.some((namespace) => isUnseen(inventory, kind, namespace)))
      guards[topic].push(`Not known in full: not allowed to list ${kind}`);
  }
  return { ...guards, deprecated };
}
