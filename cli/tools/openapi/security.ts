import type { Place } from '../../../controller/features/validation/place.ts';
import type { Resolver } from '../../../controller/features/validation/resolver.ts';

/** One filter of a rule's sixteen goes to the ValidationPolicy. */
const MAX_POLICIES_PER_RULE = 15;
const UNKNOWN_ISSUER = 'https://issuer.invalid';

export interface SecurityOptions {
  name: string;
  issuer?: string;
  audience?: string[];
  jwksUri?: string;
}

/** One scheme with the scopes that it needs, or with no scheme a caller who has no credential. */
interface Option {
  scheme: string | undefined;
  scopes: string[];
}

export function slug(text: string, maxLength: number): string {
  const words = text
    .replaceAll(/([a-z])([A-Z])/g, '$1-$2')
    .toLowerCase()
    .replaceAll(/[^a-z0-9]+/g, '-');
  return words
    .replace(/^[^a-z]+/, '')
    .slice(0, maxLength)
    .replace(/-$/, '');
}

/** Turns security requirements into AuthPolicy specs. What it cannot express, it makes stricter. */
export class Security {
  readonly warnings: Set<string> = new Set();
  readonly #methods = new Map<string, { name: string } | undefined>();
  readonly #options: SecurityOptions;
  readonly #document: Place;
  readonly #resolver: Resolver;

  constructor(document: Place, resolver: Resolver, options: SecurityOptions) {
    this.#document = document;
    this.#resolver = resolver;
    this.#options = options;
  }

  /**
   * OpenAPI lists alternatives, each of schemes that must all pass. Policies must all pass, each by any
   * one method. So there is a policy for each way to take one scheme from every alternative.
   */
  specsFor(operation: Place): object[] {
    const security =
      this.#resolver.member(operation, 'security') ?? this.#resolver.member(this.#document, 'security');
    if (security === undefined || security.list().length === 0) return [];
    const alternatives = security
      .list()
      .map((requirement): Option[] =>
        this.#resolver
          .follow(requirement)
          .entries()
          .map(([scheme, scopes]) => ({ scheme, scopes: scopes.list().map((each) => each.string()) })),
      )
      .filter((options) => options.every(({ scheme }) => this.#method(scheme!) !== undefined))
      .map((options) => (options.length > 0 ? this.#merged(options) : [{ scheme: undefined, scopes: [] }]));
    if (alternatives.length === 0) {
      throw security.fault(
        'Sluice can enforce none of these schemes; use a key in a header or the query, HTTP basic or bearer, or TLS',
      );
    }
    if (alternatives.every(([first]) => first!.scheme === undefined)) return [];
    let clauses: Option[][] = [[]];
    for (const options of alternatives) {
      clauses = clauses.flatMap((clause) => options.map((option) => [...clause, option]));
      if (clauses.length > MAX_POLICIES_PER_RULE)
        throw security.fault(
          `these combinations need more than ${MAX_POLICIES_PER_RULE} policies; list fewer`,
        );
    }
    return clauses.map((clause) => this.#spec(clause));
  }

  /** Two schemes may accept the same token. */
  #idOf({ scheme }: Option): string {
    return JSON.stringify({ ...this.#method(scheme!), name: '' });
  }

  /** One token must then have the scopes of both. Google lists every requirement under two such schemes. */
  #merged(options: Option[]): Option[] {
    return Array.from(Map.groupBy(options, (option) => this.#idOf(option)).values(), (alike) => ({
      scheme: alike[0]!.scheme,
      scopes: [...new Set(alike.flatMap(({ scopes }) => scopes))],
    }));
  }

  #spec(clause: Option[]): object {
    const byScheme = Map.groupBy(clause, ({ scheme }) => scheme);
    const open = byScheme.delete(undefined);
    const authentication = [...byScheme.keys()].map((scheme) => this.#method(scheme!)!);
    if (open) return { authentication: [...authentication, { name: 'anonymous', anonymous: {} }] };
    // The first scheme that accepts a token names the method.
    const authorization = [...Map.groupBy(clause, (option) => this.#idOf(option)).values()].flatMap(
      (options) => {
        if (options.some(({ scopes }) => scopes.length === 0)) return [];
        const { name } = this.#method(options[0]!.scheme!)!;
        const when = authentication.length > 1 ? `identity.method == '${name}'` : undefined;
        if (options.length === 1) return { name, when, scopes: options[0]!.scopes };
        const tests = options.map(({ scopes }) =>
          scopes.map((scope) => `${JSON.stringify(scope)} in identity.scopes`).join(' && '),
        );
        return { name, when, expression: [...new Set(tests)].join(' || ') };
      },
    );
    return { authentication, ...(authorization.length > 0 && { authorization }) };
  }

  #method(scheme: string): { name: string } | undefined {
    if (!this.#methods.has(scheme)) {
      const within = this.#document.get('openapi')
        ? ['components', 'securitySchemes']
        : ['securityDefinitions'];
      const definition = [...within, scheme].reduce(
        (owner, key) => owner.get(key) ?? this.#resolver.follow(owner).need(key),
        this.#document,
      );
      const settings = this.#settings(scheme, this.#resolver.follow(definition));
      const wanted = slug(scheme, 50) || 'scheme';
      const taken =
        wanted === 'anonymous' || [...this.#methods.values()].some((each) => each?.name === wanted);
      this.#methods.set(
        scheme,
        settings && { name: taken ? `${wanted}-${this.#methods.size}` : wanted, ...settings },
      );
    }
    return this.#methods.get(scheme);
  }

  #settings(scheme: string, definition: Place): object | undefined {
    const field = (name: string): string => definition.need(name).string();
    const type = field('type');
    const kind =
      type === 'http' ? field('scheme').toLowerCase() : type === 'apiKey' ? `key in ${field('in')}` : type;
    const consumerSelector = { matchLabels: { api: this.#options.name } };
    if (['key in header', 'key in query', 'basic'].includes(kind)) {
      this.warnings.add(
        `${scheme} admits the Consumers labelled api: ${this.#options.name}; sluice key new makes one.`,
      );
      return kind === 'basic'
        ? { basic: { consumerSelector } }
        : { apiKey: { [field('in')]: field('name'), consumerSelector } };
    }
    if (kind === 'mutualTLS') {
      this.warnings.add(`${scheme} needs an HTTPS listener that validates client certificates.`);
      return { clientCertificate: {} };
    }
    if (['bearer', 'oauth2', 'openIdConnect'].includes(kind)) return { jwt: this.#jwt(scheme, definition) };
    this.warnings.add(`${scheme} (${kind}) is not supported, so the requirements that name it admit nobody.`);
    return undefined;
  }

  #jwt(scheme: string, definition: Place): object {
    const { audience: audiences, jwksUri } = this.#options;
    const discovery = definition.get('openIdConnectUrl')?.string() ?? '';
    const stated = /^(https:\/\/.+)\/\.well-known\/openid-configuration$/.exec(discovery)?.[1];
    const issuer = this.#options.issuer ?? stated ?? UNKNOWN_ISSUER;
    if (issuer === UNKNOWN_ISSUER)
      this.warnings.add(`${scheme} names no issuer, so no token passes until you give --issuer.`);
    if (audiences === undefined)
      this.warnings.add(`${scheme} accepts its issuer's tokens for any audience until you give --audience.`);
    return { issuer, audiences, jwks: jwksUri === undefined ? undefined : { uri: jwksUri } };
  }
}
