import type { MethodConfig } from '../../../common/config/auth.ts';
import type { Exchange, Identity } from '../../http/exchange.ts';
import type { Headers } from '../../http/headers.ts';
import {
  ANSWERED,
  type Eventually,
  type Inquiry,
  type Method,
  type Outcome,
  Refusal,
  type Surroundings,
} from './contract.ts';
import { isRepeated } from './credentials.ts';
import { FOREIGN_TOKEN, MISSING_CREDENTIALS } from './refusals.ts';

const REPEATED_CREDENTIALS = new Refusal(
  400,
  'ambiguous_credentials',
  'The request repeats a header that carries credentials.',
  'error="invalid_request"',
);

async function loadMethod(
  config: Exclude<MethodConfig, { type: 'anonymous' }>,
  surroundings: Surroundings,
): Promise<Method> {
  switch (config.type) {
    case 'jwt':
      return (await import('./methods/jwt.ts')).createJwtMethod(config, surroundings);
    case 'apiKey':
      return (await import('./methods/api-key.ts')).createApiKeyMethod(config, surroundings);
    case 'basic':
      return (await import('./methods/basic/method.ts')).createBasicMethod(surroundings);
    case 'hmac':
      return (await import('./methods/hmac/method.ts')).createHmacMethod(config, surroundings);
    case 'introspection':
      return (await import('./methods/introspection.ts')).createIntrospectionMethod(config, surroundings);
    case 'clientCertificate':
      return (await import('./methods/client-certificate.ts')).createCertificateMethod(config, surroundings);
    case 'oidc':
      return (await import('./methods/oidc/method.ts')).createOidcMethod(config, surroundings);
    default:
      throw new Error('The policy uses an authentication method that this version does not have');
  }
}

/** An outage outranks a wrong credential, as the method that is down might have accepted it. */
function moreTelling(earlier: Refusal | undefined, later: Refusal | undefined): Refusal | undefined {
  if (earlier === undefined || later === undefined) return earlier ?? later;
  return later.status > earlier.status || earlier === FOREIGN_TOKEN ? later : earlier;
}

/** One policy's methods, of which any one is enough. */
export class Authentication {
  readonly methods: Method[] = [];
  readonly #byName = new Map<string, Method>();
  readonly #realm: string;
  #anonymous: Identity | undefined;

  constructor(realm: string) {
    this.#realm = realm;
  }

  async add(config: MethodConfig, surroundings: Surroundings): Promise<void> {
    if (config.type === 'anonymous') {
      this.#anonymous = {
        subject: '',
        scopes: [],
        claims: {},
        tier: config.tier,
        method: config.name,
        anonymous: true,
      };
      return;
    }
    const load = (wanted: typeof config): Promise<Method> => loadMethod(wanted, surroundings);
    const method = await (surroundings.standIns?.method(config, surroundings, load) ?? load(config));
    this.methods.push(method);
    this.#byName.set(config.name, method);
  }

  identify(inquiry: Inquiry): Eventually<Identity | Refusal> {
    // The gateway and the backend might each read a different one.
    for (const { header } of this.methods) {
      if (header !== undefined && isRepeated(inquiry.sent, header)) return REPEATED_CREDENTIALS;
    }
    return this.#tryFrom(0, inquiry, undefined);
  }

  #tryFrom(index: number, inquiry: Inquiry, refusal: Refusal | undefined): Eventually<Identity | Refusal> {
    const method = this.methods[index];
    if (method === undefined) return refusal ?? this.#anonymous ?? MISSING_CREDENTIALS;
    const outcome = method.authenticate(inquiry);
    return outcome instanceof Promise
      ? this.#weighLater(outcome, index, inquiry, refusal)
      : this.#weigh(outcome, index, inquiry, refusal);
  }

  // Apart, so that the synchronous path allocates no closure context.
  #weighLater(
    outcome: Promise<Outcome>,
    index: number,
    inquiry: Inquiry,
    refusal: Refusal | undefined,
  ): Promise<Identity | Refusal> {
    return outcome.then((settled) => this.#weigh(settled, index, inquiry, refusal));
  }

  #weigh(
    outcome: Outcome,
    index: number,
    inquiry: Inquiry,
    refusal: Refusal | undefined,
  ): Eventually<Identity | Refusal> {
    if (outcome !== undefined && (outcome === ANSWERED || !(outcome instanceof Refusal))) return outcome;
    return this.#tryFrom(index + 1, inquiry, moreTelling(refusal, outcome));
  }

  /** Answers with the challenges that fit, or sends a browser off to log in. */
  refuse(exchange: Exchange, refusal: Refusal, identity: Identity | undefined): Eventually<void> {
    if (refusal.status === 401) {
      for (const method of this.methods) {
        const redirected = method.logIn?.(exchange);
        if (redirected !== undefined) return redirected;
      }
    }
    exchange.refuse(
      refusal,
      refusal.status === 503 ? ['retry-after', '1'] : this.#challenges(refusal, identity),
    );
  }

  #challenges({ status, bearerError }: Refusal, identity: Identity | undefined): Headers {
    const challenges = new Set<string>();
    for (const [name, { scheme, challengeParameters }] of this.#byName) {
      const error = scheme === 'Bearer' ? bearerError : undefined;
      const concerned =
        status === 401 || (error !== undefined && (status === 400 || name === identity?.method));
      if (!concerned) continue;
      const parameters = error ?? challengeParameters;
      challenges.add(`${scheme} realm="${this.#realm}"${parameters === undefined ? '' : `, ${parameters}`}`);
    }
    return [...challenges].flatMap((challenge) => ['www-authenticate', challenge]);
  }

  close(): void {
    for (const method of this.methods) method.close?.();
  }
}
