import { describe } from '../../../controller/compile/core/store.ts';
import type { Identity } from '../../../dataplane/http/exchange.ts';
import { firstHeader } from '../../../dataplane/http/headers.ts';
import { directoryName } from '../../../dataplane/features/auth/consumers.ts';
import type {
  AuthStandIns,
  AuthRequest,
  Method,
  AuthContext,
} from '../../../dataplane/features/auth/contract.ts';
import { authorizationCarrier } from '../../../dataplane/features/auth/credentials.ts';
import { identityFromClaims } from '../../../dataplane/features/auth/issuer/claims.ts';
import { FOREIGN_TOKEN, forbidden } from '../../../dataplane/features/auth/refusals.ts';
import type { AuthPolicyConfig, MethodConfig } from '../../../common/config/auth.ts';
import { dryRunOf } from './exchange.ts';
import type { MadeUpIdentity } from './request.ts';
import type { Feature } from '../../../dataplane/http/feature.ts';
import { auth } from '../../../dataplane/features/auth/index.ts';
import { createAuthKind } from '../../../dataplane/features/auth/kind.ts';
import { problem, type Problem } from '../../../dataplane/http/problems.ts';
import { standInSigningKey } from './stand-in-objects.ts';

const NOT_EVALUATED = problem(503, 'not_evaluated', 'The credential cannot be checked offline.');
const NEEDS_CALL = 'it needs a call to another service';
const TOKEN_METHODS = ['jwt', 'introspection', 'oidc'];
const CONSUMER_METHODS = ['apiKey', 'basic', 'hmac'];

type LoadMethod = Parameters<AuthStandIns['method']>[2];

function undecided({ exchange }: AuthRequest, { policy, name }: AuthContext, need: string): Problem {
  dryRunOf(exchange).undecided.add(
    `${describe(policy)} (${name}) needs ${need}. Use a made-up identity, or allow calls with --online.`,
  );
  exchange.trace?.(policy, 'undecided', { text: NEEDS_CALL });
  return NOT_EVALUATED;
}

/** The method as far as it can go with no call. A credential that needs one is neither good nor bad. */
async function offline(
  config: Parameters<LoadMethod>[0],
  around: AuthContext,
  load: LoadMethod,
): Promise<Method> {
  if (config.type === 'oidc') {
    return {
      scheme: 'Cookie',
      authenticate(inquiry) {
        if (firstHeader(inquiry.sent, 'cookie') !== undefined)
          return undecided(inquiry, around, `${config.issuer} to check a session`);
        dryRunOf(inquiry.exchange).notes.add(
          `A browser with no session is sent to log in at ${config.issuer}.`,
        );
        return undefined;
      },
      serve(exchange) {
        if (![config.callbackPath, config.logoutPath].includes(exchange.path)) return undefined;
        exchange.refuse(undecided({ exchange } as AuthRequest, around, `${config.issuer} to log in or out`));
        return Promise.resolve();
      },
      removeCredentials() {},
    };
  }
  if (config.type === 'introspection') {
    const { header, read, remove } = authorizationCarrier('bearer');
    const authenticate: Method['authenticate'] = (inquiry) =>
      read(inquiry.sent) === undefined
        ? undefined
        : undecided(inquiry, around, `an answer from ${config.uri}`);
    return { scheme: 'Bearer', header, authenticate, removeCredentials: remove };
  }
  if (config.type !== 'jwt' || config.keys.type === 'Static') return load(config);
  const keyless = await load({ ...config, keys: { type: 'Static', keys: [] } });
  return {
    ...keyless,
    async authenticate(inquiry) {
      const outcome = await keyless.authenticate(inquiry);
      if (outcome === undefined || outcome === FOREIGN_TOKEN) return outcome;
      return undecided(inquiry, around, `the keys of ${config.issuer} to check the token`);
    },
  };
}

function impersonate(
  made: MadeUpIdentity,
  around: AuthContext,
  methods: MethodConfig[],
): Identity | undefined {
  const { policy, name, consumers } = around;
  const { consumer, claims = {} } = made;
  const config = methods.find((method) => method.name === name)!;
  const isChosen = made.method === undefined || made.method === name;
  const hasUser = [made.subject, made.scopes, made.claims, made.tier].some((each) => each !== undefined);
  const takesUser = ({ type }: MethodConfig): boolean =>
    type !== 'anonymous' && (consumer === undefined || (hasUser && !CONSUMER_METHODS.includes(type)));
  if (!takesUser(config)) {
    // A Consumer gets in only where a selector takes it. Beside a user, `method` is the user's.
    const found = consumers.named(directoryName(policy, name), consumer!.split('/').at(-1)!)?.identity;
    return (isChosen || hasUser) && [found?.subject, found?.consumer].includes(consumer) ? found : undefined;
  }
  const likeliest = methods.find(({ type }) => TOKEN_METHODS.includes(type)) ?? methods.find(takesUser);
  if (!isChosen || (made.method === undefined && likeliest?.name !== name)) return undefined;
  // What the case does not state comes from its claims, as it would from a token's.
  const mapped = 'tierClaim' in config ? identityFromClaims(claims, config, name) : undefined;
  const { subject = mapped?.subject ?? '', scopes = mapped?.scopes ?? [], tier = mapped?.tier ?? '' } = made;
  return { subject, scopes, claims: { sub: subject, ...claims }, tier, method: name };
}

function authStandIns(policies: ReadonlyMap<string, AuthPolicyConfig>, online: boolean): AuthStandIns {
  return {
    async method(config, around, load) {
      const method = await (online ? load(config) : offline(config, around, load));
      const authenticate = method.authenticate.bind(method);
      method.authenticate = (inquiry) => {
        const { identity } = dryRunOf(inquiry.exchange).request;
        const made = identity && impersonate(identity, around, policies.get(around.policy)!.authentication);
        return made ?? authenticate(inquiry);
      };
      return method;
    },

    async check(config, { policy, name }, load) {
      if (config.type !== 'opa' && config.type !== 'external') return load();
      const ask = online ? await load() : undefined;
      return (inquiry) => {
        const run = dryRunOf(inquiry.exchange);
        const { authorizer } = run.request;
        if (authorizer !== undefined) return authorizer === 'Deny' ? forbidden(name) : undefined;
        if (ask !== undefined) return ask(inquiry);
        run.trace?.(policy, 'undecided', { entry: `rule ${name}`, text: NEEDS_CALL });
        run.undecided.add(
          `${describe(policy)} (${name}) would ask ${config.uri}, which is taken to allow the request. ` +
            'Give the authorizer a verdict, or allow calls with --online.',
        );
        return undefined;
      };
    },
  };
}

/** Nothing needs Redis, and a made-up caller never gets a token that a backend trusts. */
function harmless({ authentication, forward, ...rest }: AuthPolicyConfig): AuthPolicyConfig {
  return {
    ...rest,
    authentication: authentication.map((each) =>
      each.type === 'hmac' ? { ...each, nonceStore: 'Memory' } : each,
    ),
    forward: { ...forward, token: forward.token && { ...forward.token, signingKeys: [standInSigningKey()] } },
  };
}

/** The only code that makes up an identity. The data plane may not import it, and no config reaches it. */
export function standInAuth(feature: Feature, online: boolean): Feature {
  if (feature !== auth) return feature;
  const policies = new Map<string, AuthPolicyConfig>();
  const load: typeof auth.load = async (host) => {
    const kind = createAuthKind(host, authStandIns(policies, online));
    return {
      ...kind,
      prepare(id, config) {
        policies.set(id, config);
        return kind.prepare(id, harmless(config));
      },
    };
  };
  return { ...auth, load };
}
