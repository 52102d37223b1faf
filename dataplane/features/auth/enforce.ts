import type { Exchange } from '../../http/exchange.ts';
import { dashed, type Headers, removeHeadersWhere } from '../../http/headers.ts';
import { displacersOf, type GuardedRule } from '../../http/overrides.ts';
import type { Phase, Step } from '../../http/feature.ts';
import { withoutParameters } from '../../http/query.ts';
import {
  CALLER_CHECKS,
  CREDENTIAL_NAMES,
  CREDENTIAL_REMOVERS,
  type CredentialHolder,
} from '../../http/request-facts.ts';
import { slot } from '../../http/slot.ts';
import type { Eventually } from './contract.ts';
import { ifPassed, everyInOrder } from '../../http/run-steps.ts';
import type { Evaluation, Policy } from './policy.ts';

/** What the policies on a rule have found for one request. */
interface AuthState {
  evaluations: Evaluation[];
  /** The least specific policy that knows the caller, so a route cannot change who the platform sees. */
  leading: Evaluation | undefined;
}

const STATE = slot<AuthState>();

function lead(current: Evaluation, state: AuthState): true {
  const known = state.leading?.identity;
  if (known === undefined || (known.anonymous && !current.identity!.anonymous)) {
    state.leading = current;
    current.exchange.identity = current.identity;
  }
  return true;
}

function authenticateOne(current: Evaluation, state: AuthState): Eventually<boolean> {
  const { policy } = current;
  if (!policy.authenticates) return true;
  current.applies = policy.appliesTo(current);
  if (!current.applies) return true;
  const passed = policy.authenticate(current);
  if (passed instanceof Promise) return ifPassed(passed, lead, current, state);
  return passed && lead(current, state);
}

function authorizeOne(current: Evaluation, { leading }: AuthState): Eventually<boolean> {
  const { policy, exchange } = current;
  if (!policy.authenticates) {
    exchange.identity = current.identity = leading?.identity;
    current.identifiedBy = leading?.policy ?? policy;
    current.applies = policy.appliesTo(current);
  }
  if (!current.applies) return true;
  exchange.identity = current.identity;
  return policy.authorize(current);
}

function forwardOne(current: Evaluation, { evaluations }: AuthState): Eventually<boolean> {
  if (!current.applies) return true;
  current.exchange.identity = current.identity;
  return current.policy.forwarding.write(
    current,
    evaluations.length === 1 ? undefined : takenFrom(current, evaluations),
  );
}

/** A header belongs to the least specific policy that names it, even when that one has no value for it. */
function takenFrom(current: Evaluation, evaluations: Evaluation[]): (name: string) => boolean {
  return (name) =>
    evaluations.find(({ applies, policy }) => applies && policy.forwarding.owned.has(dashed(name))) !==
    current;
}

function restoreIdentity(exchange: Exchange, passed: Eventually<boolean>): Eventually<boolean> {
  if (passed instanceof Promise) return ifPassed(passed, restoreIdentity, exchange, true);
  if (passed) exchange.identity = STATE.get(exchange)!.leading?.identity;
  return passed;
}

function authorize(exchange: Exchange): Eventually<boolean> {
  const state = STATE.get(exchange)!;
  return restoreIdentity(exchange, everyInOrder(state.evaluations, authorizeOne, state));
}

/** From the client's own URL too, which is part of a cache's key. */
function removeParameter(exchange: CredentialHolder, name: string): void {
  exchange.search = withoutParameters(exchange.search, [name]);
  exchange.target = exchange.target.replace(/\?.*/s, (search) => withoutParameters(search, [name]));
}

function removeCredentials(request: CredentialHolder, { forwarding, authentication }: Policy): void {
  if (forwarding.keepCredentials) return;
  for (const method of authentication.methods) {
    method.removeCredentials(request.headers);
    if (method.query !== undefined) removeParameter(request, method.query);
  }
}

/** Credentials go only now, when every policy has read them, and before any policy writes its own. */
function prepareUpstream(exchange: Exchange): Eventually<boolean> {
  const state = STATE.get(exchange)!;
  for (const { applies, policy } of state.evaluations) if (applies) removeCredentials(exchange, policy);
  return restoreIdentity(exchange, everyInOrder(state.evaluations, forwardOne, state));
}

/** Gives the headers as they were, which is a copy only if some had to go. */
function removeOwned(headers: Headers, owned: ReadonlySet<string>): Headers {
  for (let i = 0; i < headers.length; i += 2) {
    if (!owned.has(dashed(headers[i]!))) continue;
    const sent = headers.slice();
    removeHeadersWhere(headers, (name) => owned.has(dashed(name)));
    return sent;
  }
  return headers;
}

/** `policies` are least specific first. All must pass. */
export function authSteps(policies: readonly Policy[], rule: GuardedRule): Partial<Record<Phase, Step>> {
  const placed = policies.map((policy) => ({ policy, displacers: displacersOf(policy, policies, rule) }));
  const methods = policies.flatMap(({ authentication }) => authentication.methods);
  const credentialHeaders = new Set(methods.flatMap(({ header }) => header ?? []));
  const credentialParameters = methods.flatMap(({ query }) => query ?? []);
  CREDENTIAL_NAMES.set(rule, [...credentialHeaders, ...credentialParameters]);
  CREDENTIAL_REMOVERS.set(rule, (request) => {
    // A request that was refused before authentication has no evaluations.
    for (const [index, policy] of policies.entries())
      if (STATE.get(request)?.evaluations[index]!.applies !== false) removeCredentials(request, policy);
  });
  const owned = new Set(policies.flatMap(({ forwarding }) => [...forwarding.owned]));
  const guardedNames = new Set([...owned, ...[...credentialHeaders].map(dashed)]);
  const minters = policies.flatMap(({ forwarding }) => forwarding.minter ?? []);
  const servers = methods.filter((method) => method.serve !== undefined);

  function authenticate(exchange: Exchange): Eventually<boolean> {
    for (const minter of minters) if (minter.serveKeys(exchange)) return false;
    for (const method of servers) {
      const served = method.serve!(exchange);
      if (served !== undefined) return served.then(() => false);
    }

    exchange.forbidTrailers(guardedNames);
    const sent = owned.size === 0 ? exchange.headers : removeOwned(exchange.headers, owned);
    // Sized at once: the first push onto an empty list would make room for seventeen.
    const state: AuthState = { evaluations: Array<Evaluation>(placed.length), leading: undefined };
    for (let i = 0; i < placed.length; i++) {
      const { policy, displacers } = placed[i]!;
      state.evaluations[i] = {
        exchange,
        sent,
        credentialHeaders,
        credentialParameters,
        identity: undefined,
        granted: undefined,
        policy,
        displacers,
        applies: false,
        identifiedBy: policy,
      };
    }
    STATE.set(exchange, state);
    CALLER_CHECKS.set(exchange, state.evaluations);
    return everyInOrder(state.evaluations, authenticateOne, state);
  }

  return { authenticate, authorize, prepareUpstream };
}
