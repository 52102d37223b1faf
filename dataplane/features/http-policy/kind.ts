import type { HttpPolicyConfig } from '../../../common/config/http-policy.ts';
import type { Exchange } from '../../http/exchange.ts';
import type { RequestView } from '../../http/expression.ts';
import type { Arrival, Host, PolicyKind, PreparedPolicy, RuleSteps, Step } from '../../http/feature.ts';
import { dashed, type Headers, removeHeadersWhere } from '../../http/headers.ts';
import { problem } from '../../http/problems.ts';
import { allowUpgrade, keepEmptySegments } from './forwarding.ts';
import { editHeaders, type HeaderEdit } from './headers.ts';
import { needsRedirect, redirectToHttps } from './https.ts';
import { loadPolicy, type Policy } from './policy.ts';
import { snapshot, withoutCredentials } from './snapshot.ts';
import { type Progress, Stack } from './stack.ts';

type Prepared = Policy & PreparedPolicy & { serial: number };

interface Shared {
  arrival: Arrival;
  steps: RuleSteps;
  /** For a rule with a filter on response headers. */
  filteredSteps: RuleSteps;
}

/** Many backends read `_` as `-`, so both spellings of a name go. */
function editRequest(edits: readonly HeaderEdit[], { headers }: Exchange, request: RequestView): void {
  if (edits.length === 0) return;
  removeHeadersWhere(headers, (sent) => edits.some(({ name }) => dashed(name) === dashed(sent)));
  editHeaders(edits, headers, edits.some(({ compute }) => compute) ? withoutCredentials(request) : request);
}

function respond(exchange: Exchange, progress: Progress): void {
  const { sections, sources } = progress.plan;
  const { status, body } = (progress.page = sections.respond!);
  exchange.policy = sources.respond;
  exchange.trace?.(sources.respond!, 'applied', { text: `it answers ${status} in place of a backend` });
  if (exchange.isGrpc && status >= 400)
    return exchange.refuse(problem(status, 'direct_response', 'The gateway answers for this service.'));
  const headers: Headers = [];
  exchange.respond(status, headers, body?.render(withoutCredentials(progress.request), headers));
}

function ruleSteps(stack: Stack, policies: readonly Policy[]): RuleSteps {
  if (stack.isSimple) return {};
  // Whatever a `when` says, as a backend trusts such a header on every request.
  const owned = new Set(
    policies
      .flatMap(({ requestHeaders }) => requestHeaders)
      .flatMap(({ name, value, compute }) => ((value ?? compute) === undefined ? [] : dashed(name))),
  );
  const isOwned = (name: string): boolean => owned.has(dashed(name));
  return {
    // The last moment at which the request is as the client sent it.
    validate(exchange) {
      stack.settle(exchange).request = snapshot(exchange);
      if (owned.size === 0) return true;
      removeHeadersWhere(exchange.headers, isOwned);
      exchange.forbidTrailers(owned);
      return true;
    },
    prepareUpstream(exchange) {
      const { plan, request } = stack.settle(exchange);
      if (plan.request.names.size > 0) exchange.forbidTrailers(plan.request.names);
      editRequest(plan.request.beforeFilters, exchange, request);
      return true;
    },
    afterFilters(exchange) {
      const progress = stack.settle(exchange);
      const { plan, request } = progress;
      progress.answeredBy = plan.sections.respond === undefined ? 'Backend' : 'respond';
      if (progress.answeredBy === 'respond') {
        respond(exchange, progress);
        return false;
      }
      editRequest(plan.request.afterFilters, exchange, request);
      if (plan.sections.keepEmptySegments) keepEmptySegments(exchange);
      return true;
    },
  };
}

function share(policies: readonly Policy[], host: Host): Shared {
  const stack = new Stack(policies);
  const steps = ruleSteps(stack, policies);
  const admit: Step = (exchange) => {
    const { sections, sources } = stack.attend(exchange);
    if (sections.upgrades !== undefined) allowUpgrade(exchange, sections.upgrades);
    if (sections.requireHttps !== true || !needsRedirect(exchange)) return true;
    exchange.policy = sources.requireHttps;
    exchange.trace?.(sources.requireHttps!, 'applied', { text: 'it redirects to HTTPS' });
    redirectToHttps(exchange, host);
    return false;
  };
  const beforeFilters: Step = (exchange) => {
    exchange.onResponse(stack.editBeforeFilters);
    return steps.prepareUpstream?.(exchange) ?? true;
  };
  return {
    arrival: { admit, attend: (exchange) => void stack.attend(exchange) },
    steps,
    filteredSteps: { ...steps, prepareUpstream: beforeFilters },
  };
}

export function createHttpKind(host: Host): PolicyKind<HttpPolicyConfig, Prepared> {
  // A Gateway's policy is on thousands of rules, which need only one of these between them.
  const shared = new Map<string, Shared>();
  let serial = 0;

  function sharedBy(policies: readonly Prepared[]): Shared {
    const key = policies.map((policy) => policy.serial).join();
    if (!shared.has(key)) shared.set(key, share(policies, host));
    return shared.get(key)!;
  }

  const close = (): void => shared.clear();
  return {
    prepare: async (id, config) => ({ ...(await loadPolicy(id, config)), serial: serial++, close }),
    arrival: (policies) => sharedBy(policies).arrival,
    steps: (policies, rule) => sharedBy(policies)[rule.filtersReplies ? 'filteredSteps' : 'steps'],
    close,
  };
}
