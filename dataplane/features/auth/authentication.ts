import type { MethodConfig } from '../../../common/config/auth.ts';
import type { Exchange, Identity } from '../../http/exchange.ts';
import type { Headers } from '../../http/headers.ts';
import { problem, type Problem } from '../../http/problems.ts';
import {
  ANSWERED,
  type AuthContext,
  type AuthRequest,
  type Eventually,
  isProblem,
  type Method,
  type Outcome,
} from './contract.ts';
import { isRepeated } from './credentials.ts';
import { FOREIGN_TOKEN, MISSING_CREDENTIALS, TOKEN_AS_KEY } from './refusals.ts';

const REPEATED_CREDENTIALS = {
  ...problem(400, 'ambiguous_credentials', 'The request repeats a header that carries credentials.'),
  bearerError: 'error="invalid_request"',
};

async function loadMethod(
  config: Exclude<MethodConfig, { type: 'anonymous' }>,
  context: AuthContext,
): Promise<Method> {
  switch (config.type) {
    case 'jwt':
      return (await import('./methods/jwt.ts')).createJwtMethod(config, context);
    case 'apiKey':
      return (await import('./methods/api-key.ts')).createApiKeyMethod(config, context);
    case 'basic':
      return (await import('./methods/basic/method.ts')).createBasicMethod(context);
    case 'hmac':
      return (await import('./methods/hmac/method.ts')).createHmacMethod(config, context);
    case 'introspection':
      return (await import('./methods/introspection.ts')).createIntrospectionMethod(config, context);
    case 'clientCertificate':
      return (await import('./methods/client-certificate.ts')).createCertificateMethod(config, context);
    case 'oidc':
      return (await import('./methods/oidc/method.ts')).createOidcMethod(config, context);
    default:
      throw new Error('The policy uses an authentication method that this version does not have');
  }
}

/** An outage outranks a wrong credential, as the method that is down might have accepted it. */
function moreTelling(earlier: Problem | undefined, later: Problem | undefined): Problem | undefined {
  if (earlier === undefined || later === undefined) return earlier ?? later;
  if (earlier === TOKEN_AS_KEY || later === TOKEN_AS_KEY) return earlier === TOKEN_AS_KEY ? later : earlier;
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

  async add(config: MethodConfig, context: AuthContext): Promise<void> {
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
    const load = (wanted: typeof config): Promise<Method> => loadMethod(wanted, context);
    const method = await (context.standIns?.method(config, context, load) ?? load(config));
    this.methods.push(method);
    this.#byName.set(config.name, method);
  }

  identify(request: AuthRequest): Eventually<Identity | Problem> {
    // The gateway and the backend might each read a different one.
    for (const { header } of this.methods) {
      if (header !== undefined && isRepeated(request.sent, header)) return REPEATED_CREDENTIALS;
    }
    return this.#tryFrom(0, request, undefined);
  }

  #tryFrom(
    index: number,
    request: AuthRequest,
    refusal: Problem | undefined,
  ): Eventually<Identity | Problem> {
    const method = this.methods[index];
    if (method === undefined) return refusal ?? this.#anonymous ?? MISSING_CREDENTIALS;
    const outcome = method.authenticate(request);
    return outcome instanceof Promise
      ? this.#weighLater(outcome, index, request, refusal)
      : this.#weigh(outcome, index, request, refusal);
  }

  // Apart, so that the synchronous path allocates no closure context.
  #weighLater(
    outcome: Promise<Outcome>,
    index: number,
    request: AuthRequest,
    refusal: Problem | undefined,
  ): Promise<Identity | Problem> {
    return outcome.then((settled) => this.#weigh(settled, index, request, refusal));
  }

  #weigh(
    outcome: Outcome,
    index: number,
    request: AuthRequest,
    refusal: Problem | undefined,
  ): Eventually<Identity | Problem> {
    if (outcome !== undefined && (outcome === ANSWERED || !isProblem(outcome))) return outcome;
    return this.#tryFrom(index + 1, request, moreTelling(refusal, outcome));
  }

  /** Answers with the challenges that fit, or sends a browser off to log in. */
  refuse(exchange: Exchange, refusal: Problem, identity: Identity | undefined): Eventually<void> {
    if (refusal.status === 401) {
      for (const method of this.methods) {
        const redirected = method.logIn?.(exchange);
        if (redirected !== undefined) return redirected;
      }
    }
    const headers = refusal.status === 503 ? ['retry-after', '1'] : this.#challenges(refusal, identity);
    exchange.refuse({ ...refusal, headers });
  }

  #challenges({ status, bearerError }: Problem, identity: Identity | undefined): Headers {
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
