import { type ConfigDelta, type Resource, resourceKey } from './resources.ts';
import type { Rule } from './routes.ts';

/** What every proxy can enforce, without naming it. This list never changes. */
const PROTOCOL_1 = [
  ['settings', 'listener', 'httpRoute', 'streamRoute', 'backend', 'endpoints', 'policy', 'consumer'],
  ['AuthPolicy', 'RateLimitPolicy', 'CachePolicy', 'ValidationPolicy', 'TransformPolicy', 'Broken'],
  ['RequestHeaders', 'ResponseHeaders', 'Rewrite', 'Mirror', 'Redirect', 'Cors', 'rule'],
  'Composition',
].flat();

/**
 * What has been added since. A proxy names these and the kinds of its features, so a kind needs no line.
 *
 * A resource type or a filter goes by its name. A field that an older proxy must not ignore goes by its
 * path from a kind, a resource type or `rule`, such as `AuthPolicy.config.authentication.proof`, and is
 * required wherever it is set. Any other name is required by what lists it in `requires`.
 */
export const ADDITIONS: readonly string[] = [
  'endpoint-patches',
  'destination',
  'settings.backendRouting',
  'backend.viaService',
  'settings.egressProxy',
  'stacked-policies',
  'settings.clientAddress',
  'settings.proxyProtocolOptional',
  'settings.tls',
  'backend.tls.unverified',
  'ExternalAuth',
  'listener.filters',
  'rule.filters.suffix',
  'rule.backends.filters.suffix',
  'ValidationPolicy.config.jsonSchema.schemas.pattern.ecmaScript',
  'ValidationPolicy.config.jsonSchema.schemas.patternProperties.ecmaScript',
  'ValidationPolicy.config.openApi.lenient',
  'ValidationPolicy.config.openApi.uncheckedContentTypes',
  'ValidationPolicy.config.openApi.schemas.pattern.ecmaScript',
  'ValidationPolicy.config.openApi.schemas.patternProperties.ecmaScript',
  'ValidationPolicy.config.openApi.operations.parameters.verbatim',
  'AuthPolicy.config.authentication.query',
  'AuthPolicy.config.authentication.acceptedIssuers',
  'AuthPolicy.config.authentication.audienceClaim',
  'AuthPolicy.config.authentication.endpoints',
  'AuthPolicy.config.authentication.clientAuthentication',
  'AuthPolicy.config.authentication.logoutParameters',
];

/** A list counts if any of its items does. */
function isSet(value: unknown, path: readonly string[]): boolean {
  if (value === undefined || value === null) return false;
  if (path.length === 0) return true;
  if (Array.isArray(value)) return value.some((item) => isSet(item, path));
  return isSet((value as Record<string, unknown>)[path[0]!], path.slice(1));
}

/** What one proxy can enforce, and the closed form of all else. */
export class Capabilities {
  readonly #names: ReadonlySet<string>;
  readonly #missingFields: string[][];

  constructor(named: Iterable<string>, additions = ADDITIONS) {
    this.#names = new Set([...PROTOCOL_1, ...named]);
    this.#missingFields = additions
      .filter((name) => name.includes('.') && !this.has(name))
      .map((name) => name.split('.'));
  }

  has(name: string): boolean {
    return this.#names.has(name);
  }

  /** What the proxy lacks to enforce all of `resource`. */
  missingFor(resource: Resource): string[] {
    const rules = resource.type === 'httpRoute' ? resource.rules : [];
    const missing = rules.flatMap((rule) => this.#missingForRule(rule));
    return [...new Set([...this.#missingForWhole(resource), ...missing])];
  }

  /** Gives the resource itself, a form of it that refuses what it cannot enforce, or nothing. */
  restrict(resource: Resource): Resource[] {
    const missing = this.missingFor(resource);
    if (missing.length === 0) return [resource];
    const broken = `this proxy is too old for ${missing.join(', ')}`;
    const { id } = resource;
    switch (resource.type) {
      case 'policy':
        return [{ type: 'policy', id, kind: 'Broken' }];
      case 'backend':
        return [{ type: 'backend', id, protocol: 'http1', broken }];
      case 'httpRoute': {
        // A closed rule keeps its matches, or its requests would fall to a wider rule.
        const closesAll = this.#missingForWhole(resource).length > 0;
        const rules = resource.rules.map((rule) =>
          closesAll || this.#missingForRule(rule).length > 0
            ? { name: rule.name, matches: rule.matches, filters: [], backends: [], broken }
            : rule,
        );
        return [{ ...resource, requires: undefined, rules }];
      }
      case 'streamRoute':
        return [{ ...resource, requires: undefined, backends: [{ weight: 1 }] }];
      case 'listener': {
        // Under another id it has no routes, and still keeps its hostname from a wider listener.
        const { port, protocol, hostname, tls } = resource;
        const refusing = tls && { certificates: [] };
        return [{ type: 'listener', id: `${id}/closed`, port, protocol, hostname, tls: refusing }];
      }
      case 'settings':
        // As for a Gateway with bad parameters: a proxy keeps the settings that it has, or does not start.
        return [{ ...resource, requires: undefined, unknown: true }];
      default:
        // Whatever names a resource that is absent fails by itself.
        return [];
    }
  }

  #missingForWhole(resource: Resource): string[] {
    const names = 'kind' in resource ? [resource.type, resource.kind] : [resource.type];
    return this.#missing(resource, names);
  }

  #missingForRule(rule: Rule): string[] {
    const filters = [rule, ...rule.backends].flatMap((each) => each.filters ?? []);
    return this.#missing(rule, ['rule', ...filters.map(({ type }) => type)]);
  }

  #missing(value: { requires?: string[] | undefined }, names: string[]): string[] {
    const fields = this.#missingFields
      .filter(([root, ...path]) => names.includes(root!) && isSet(value, path))
      .map((path) => path.join('.'));
    return [...names, ...(value.requires ?? []), ...fields].filter((name) => !this.has(name));
  }
}

/** The delta between two configs whose every resource is translated. `before` reads the older one. */
export function translateDelta(
  { upserts, removals }: ConfigDelta,
  before: (key: string) => Resource | undefined,
  translate: (resource: Resource) => Resource[],
): ConfigDelta {
  const translated = upserts.flatMap(translate);
  const kept = new Set(translated.map(resourceKey));
  const replaced = [...removals, ...upserts.map(resourceKey)].flatMap((key) => before(key) ?? []);
  const gone = replaced.flatMap(translate).map(resourceKey);
  return { upserts: translated, removals: gone.filter((key) => !kept.has(key)) };
}
