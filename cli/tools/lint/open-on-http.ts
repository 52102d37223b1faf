import { intersection } from '../../../controller/compile/core/hostnames.ts';
import { describe } from '../../../controller/compile/core/store.ts';
import type { FileProblem } from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import type { PolicyResource } from '../../../common/config/resources.ts';
import type { Match } from '../../../common/config/routes.ts';
import { isClosed, type ServedRule, warningAt } from './served-rules.ts';
import { shadowedRules } from './shadows.ts';
import { guardsOf } from '../../../controller/compile/attachment/policy-kinds.ts';
import { ROUTE_POLICIES } from '../../../controller/kinds.ts';

function isGuard(policy: PolicyResource): boolean {
  if (policy.kind === 'AuthPolicy')
    return policy.config.authentication.length + policy.config.authorization.length > 0;
  return (
    policy.kind !== 'Broken' && guardsOf(ROUTE_POLICIES.get(policy.kind)!.policy, policy.config).length > 0
  );
}

/** What `secure` asks of a request and `plain` does not. A guard that only `plain` has shows a choice. */
function missingGuards(plain: ServedRule, secure: ServedRule): string[] {
  const only = (one: ServedRule, other: ServedRule): PolicyResource[] =>
    one.policies.filter((policy) => isGuard(policy) && !other.policies.includes(policy));
  const chosen = new Set(only(plain, secure).map(({ kind }) => kind));
  if (chosen.has('AuthPolicy')) return [];
  const missing = only(secure, plain).flatMap(({ kind, id }) => (chosen.has(kind) ? [] : describe(id)));
  const needsCertificate = secure.listener.tls?.clientValidation?.optional === false;
  return needsCertificate ? [...missing, 'client certificates'] : missing;
}

function requiresHttps({ policies }: ServedRule): boolean {
  const stating = policies
    .flatMap((policy) => (policy.kind === 'HTTPPolicy' ? policy.config : []))
    .filter(({ when, sections }) => sections.requireHttps === false || (sections.requireHttps && !when));
  return (stating.find(({ enforced }) => enforced) ?? stating.at(-1))?.sections.requireHttps === true;
}

function hostnamesOf({ attachment, listener }: ServedRule): (string | undefined)[] {
  return attachment.hostnames.length > 0 ? attachment.hostnames : [listener.hostname];
}

function covers({ path: wide }: Match, { path }: Match): boolean {
  if (wide.type !== 'PathPrefix') return wide.type === path.type && wide.value === path.value;
  return `${path.value}/`.startsWith(wide.value.replace(/\/?$/, '/'));
}

/** Whether a rule of another route takes the same requests. The caller has seen that they share a backend. */
function isTwin(plain: ServedRule, secure: ServedRule): boolean {
  return (
    plain.route !== secure.route &&
    hostnamesOf(plain).some((a) => hostnamesOf(secure).some((b) => !a || !b || intersection(a, b))) &&
    plain.rule.matches.some((a) =>
      secure.rule.matches.some((b) => covers(a, b) && (a.method ?? b.method) === (b.method ?? a.method)),
    )
  );
}

function gatewayWarnings(snapshot: Snapshot, rules: ServedRule[]): FileProblem[] {
  const forwarding = rules.filter(
    (each) => !isClosed(each) && !each.rule.filters.some(({ type }) => type === 'Redirect'),
  );
  const secure = forwarding.filter(({ listener }) => listener.protocol === 'HTTPS');
  if (secure.length === 0) return [];
  const byRule = Map.groupBy(secure, ({ rule }) => rule);
  const backendsOf = ({ rule }: ServedRule): string => rule.backends.map(({ backend }) => backend).join();
  const byBackends = Map.groupBy(secure, backendsOf);

  const plain = rules.filter(({ listener }) => listener.protocol === 'HTTP');
  const routes = [...Map.groupBy(plain, ({ route }) => route)].map(([route, group]) => ({
    ...route,
    attachments: [...new Set(group.map(({ attachment }) => attachment))],
  }));
  const unreached = new Set(shadowedRules([routes]).map(({ route, index }) => `${route} ${index}`));

  return forwarding.flatMap((open) => {
    if (open.listener.protocol !== 'HTTP' || unreached.has(`${open.route.id} ${open.index}`)) return [];
    if (requiresHttps(open)) return [];
    const alike = (backendsOf(open) && byBackends.get(backendsOf(open))) || [];
    const peers = byRule.get(open.rule) ?? alike.filter((each) => isTwin(open, each));
    const guards = peers.map((each) => missingGuards(open, each)).find(({ length }) => length > 0);
    if (guards === undefined) return [];
    const message = `requests on HTTPS are guarded by ${guards.join(' and ')}, but those on port ${open.listener.port} of Gateway ${open.gateway} are not; name the HTTPS listener in sectionName, or guard both`;
    return warningAt(snapshot, open.route.id, ['spec', 'parentRefs'], 'OpenOnHTTP', message);
  });
}

export function openOnHttpWarnings(snapshot: Snapshot, rules: ServedRule[]): FileProblem[] {
  const byGateway = Map.groupBy(rules, ({ gateway }) => gateway);
  return [...byGateway.values()].flatMap((each) => gatewayWarnings(snapshot, each));
}
