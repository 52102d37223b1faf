import { describe } from '../../../controller/compile/core/store.ts';
import { withoutParameters } from '../../../dataplane/http/query.ts';
import { dashed, firstHeader, type Headers } from '../../../dataplane/http/headers.ts';
import type { Rule } from '../../../common/config/routes.ts';
import type { Model } from '../dry-run/model.ts';
import type { DryRun } from '../dry-run/exchange.ts';
import type { Explanation, FieldError, HeaderList, RuleExplanation } from './explanation.ts';
import type { Entrance } from './listeners.ts';
import { describeMatch } from './matches.ts';
import { type Contender, MAX_NEAR_MISSES, nearMisses, ruleName, winningMatch } from './near-misses.ts';
import { explainPolicies, traceInfoOf } from './policies.ts';

const MAX_SHOWN_BODY = 2000;
const CREDENTIAL_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'set-cookie', 'x-api-key'];

/** An explanation ends up in CI logs and in chats, so the values of these stay out of it. */
export function credentialHeaders({ configs }: Model, gateway: string): Set<string> {
  const named = configs.get(gateway)!.policy.upserts.flatMap((policy) => {
    if (policy.kind !== 'AuthPolicy') return [];
    const carriers = policy.config.authentication.flatMap((method) => {
      if (method.type === 'apiKey') return method.header ?? [];
      return method.type === 'jwt' && 'header' in method.from ? method.from.header : [];
    });
    return carriers.concat(policy.config.forward.token?.header ?? []);
  });
  return new Set([...CREDENTIAL_HEADERS, ...named].map(dashed));
}

/** The same goes for an API key in a URL. */
export function redactedUrl(url: string, { configs }: Model): string {
  const names = [...configs.values()]
    .flatMap(({ policy }) => policy.upserts)
    .flatMap((policy) => (policy.kind === 'AuthPolicy' ? policy.config.authentication : []))
    .flatMap((method) => (method.type === 'apiKey' ? (method.query ?? []) : []));
  return url.replaceAll(/([?&][^&=?]*=)[^&]*/g, (pair, start: string) =>
    withoutParameters(pair, names) === '' ? `${start}[redacted]` : pair,
  );
}

function listed(headers: Headers, hidden: ReadonlySet<string>): HeaderList {
  return headers.flatMap((name, i): HeaderList => {
    if (i % 2 === 1) return [];
    return [
      [name, hidden.has(dashed(name)) ? '[redacted]' : Buffer.from(headers[i + 1]!, 'latin1').toString()],
    ];
  });
}

function sharesOf({ backends, canary }: Rule): RuleExplanation['backends'] {
  const total = backends.reduce((sum, { weight }) => sum + weight, 0) || 1;
  const stable = 100 - (canary?.weight ?? 0);
  const shares = backends.map(({ backend, destination, weight }) => ({
    backend: backend ?? destination,
    percent: Math.round((weight / total) * stable * 10) / 10,
  }));
  return canary
    ? [...shares, { backend: canary.backend, percent: canary.weight, canary: canary.id }]
    : shares;
}

function explainRule(winner: Contender): RuleExplanation {
  const rule = winner.route.rules[winner.index]!;
  return {
    route: winner.route.id,
    rule: ruleName(winner),
    match: describeMatch(winner.match),
    filters: rule.filters.map((filter) =>
      filter.type === 'Mirror'
        ? `Mirror (${Math.round(filter.fraction * 100)}% to ${filter.backend})`
        : filter.type,
    ),
    backends: sharesOf(rule),
  };
}

function problemOf({ failure, replyHeaders, replyChunks }: DryRun): {
  detail?: string;
  errors?: FieldError[];
} {
  const readable =
    firstHeader(replyHeaders, 'content-type') === 'application/problem+json' &&
    firstHeader(replyHeaders, 'content-encoding') === undefined;
  if (failure === undefined || !readable || replyChunks.length === 0) return {};
  const { detail, errors } = JSON.parse(Buffer.concat(replyChunks).toString()) as ReturnType<
    typeof problemOf
  >;
  return { detail, errors };
}

function summaryOf({ deliveries, status, failure, replyHeaders, destination }: DryRun): string {
  const sent = deliveries.find(({ mirror }) => !mirror);
  const target = destination === undefined ? sent?.backend : describe(destination);
  if (sent !== undefined && failure !== undefined)
    return `Sent to ${target}, and the gateway refuses the stand-in's reply with ${status} (${failure}).`;
  if (target !== undefined && failure === undefined)
    return target === sent?.backend ? `Forwarded to ${target}.` : `Answered by ${target}.`;
  const location = firstHeader(replyHeaders, 'location');
  if (location !== undefined) return `Redirected with ${status} to ${location}.`;
  return `The gateway answers ${status}${failure === undefined ? '' : ` (${failure})`}.`;
}

function ruleNotes(model: Model, winner: Contender, { failure }: DryRun): string[] {
  const { broken, session, canary } = winner.route.rules[winner.index]!;
  const shares = sharesOf(winner.route.rules[winner.index]!).filter(({ percent }) => percent > 0);
  const faults = failure === 'invalid_backend' ? (model.reports.get(winner.route.id)?.problems ?? []) : [];
  return [
    ...(broken === undefined ? [] : [`The rule is broken: ${broken}`]),
    ...faults.map(({ field, message }) => `${describe(winner.route.id)}: ${field}: ${message}`),
    ...(shares.length > 1
      ? ['The rule divides its traffic, so another request may go to another backend.']
      : []),
    ...(session && shares.length > 1 ? ['A request with a session stays with its backend.'] : []),
    ...(canary?.when ? [`Callers for whom ${canary.when} holds always get the canary.`] : []),
  ];
}

/** The part of an explanation that comes from a request that went through the pipeline. */
export function describeRun(model: Model, entrance: Entrance, run: DryRun): Omit<Explanation, 'request'> {
  const { gateway } = entrance;
  const { matched, identity } = run;
  const route = model.configs.get(gateway)!.httpRoute.upserts.find(({ id }) => id === run.rule?.route);
  const winner = route && winningMatch(route, run.rule!.rule, matched!);
  const misses = matched
    ? nearMisses(model, { gateway, listener: entrance.listener.id }, matched, winner)
    : [];
  const hidden = credentialHeaders(model, gateway);
  const notes = [...run.notes, ...(winner ? ruleNotes(model, winner, run) : [])];
  if (misses.length > MAX_NEAR_MISSES)
    notes.push(`${misses.length - MAX_NEAR_MISSES} more rules came close.`);
  const policies = winner ? explainPolicies(model, entrance, winner, run) : [];
  notes.push(...new Set(policies.flatMap(({ policy }) => traceInfoOf(policy)?.note ?? [])));
  return {
    summary: summaryOf(run),
    rule: winner && explainRule(winner),
    nearMisses: misses.slice(0, MAX_NEAR_MISSES),
    policies,
    identity: identity && {
      subject: identity.subject,
      scopes: identity.scopes,
      tier: identity.tier,
      method: identity.method,
    },
    upstream: run.deliveries.map((delivery) => ({
      ...delivery,
      path: redactedUrl(delivery.path, model),
      headers: listed(delivery.headers, hidden),
      body:
        delivery.body.length > MAX_SHOWN_BODY
          ? `${delivery.body.slice(0, MAX_SHOWN_BODY)}...`
          : delivery.body,
    })),
    response: {
      status: run.status,
      code: run.failure,
      ...problemOf(run),
      headers: listed(run.replyHeaders, hidden),
    },
    undecided: [...run.undecided],
    notes,
  };
}
