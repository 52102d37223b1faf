import type { BackendTls } from '../../../common/config/resources.ts';
import type { ObjectKey } from '../../objects.ts';
import { ancestor, gatewayRef, MAX_ANCESTORS } from '../core/ancestors.ts';
import type { BackendTlsPolicySpec } from '../core/api/gateways.ts';
import {
  attempt,
  CompileError,
  Conditions,
  noting,
  present,
  problem,
  quote,
  report,
} from '../core/problems.ts';
import type { Context, Problem } from '../core/contract.ts';
import type { Memo } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { nameOf, type Stored } from '../core/store.ts';
import { tlsOptionsFault } from '../core/certificates.ts';
import {
  createServiceWinner,
  type ServiceTarget,
  serviceTargetProblem,
  serviceTargetsOf,
  type ServiceWinner,
} from './service-target.ts';

type Validation = BackendTlsPolicySpec['validation'];

interface Compiled {
  /** Absent when anything is wrong, which closes the backend. */
  tls?: BackendTls;
  rejection?: Problem;
  unresolved: Problem[];
}

export interface BackendTlsPolicies {
  compiled: Memo<Compiled | undefined>;
  /** Among all policies, valid or not. */
  winner: ServiceWinner;
}

function invalid(field: string, message: string): CompileError {
  return new CompileError('Invalid', `spec.validation.${field}`, message);
}

function altNames({ subjectAltNames }: Validation): BackendTls['subjectAltNames'] {
  if (!subjectAltNames?.length) return undefined;
  return subjectAltNames.map(({ type, hostname, uri }, index) => {
    if (type === 'Hostname' && hostname) return { type, value: hostname };
    if (type === 'URI' && uri) return { type, value: uri };
    throw invalid(`subjectAltNames[${index}]`, 'give type Hostname with a hostname, or type URI with a uri');
  });
}

function compileTls(
  { certificates }: Context,
  policy: Stored<BackendTlsPolicySpec>,
  unresolved: Problem[],
): BackendTls {
  if (policy.refusal !== undefined) throw new CompileError('Invalid', 'spec', policy.refusal);
  const { validation, options } = policy.spec;
  const optionsFault = tlsOptionsFault(options);
  if (optionsFault) throw new CompileError('Invalid', 'spec.options', optionsFault);
  const { hostname, caCertificateRefs: refs = [], wellKnownCACertificates: wellKnown } = validation;
  if (!hostname) throw invalid('hostname', "give the name in the backend's certificate");
  if (refs.length > 0 === Boolean(wellKnown)) {
    throw invalid('caCertificateRefs', 'set exactly one of caCertificateRefs and wellKnownCACertificates');
  }
  const tls = { hostname, subjectAltNames: altNames(validation) };
  if (wellKnown === 'System') return tls;
  if (wellKnown) throw invalid('wellKnownCACertificates', `${quote(wellKnown)} is not supported; use System`);

  const field = 'spec.validation.caCertificateRefs';
  const bundles = refs.map(({ group, kind, name }, index) => {
    const at = `${field}[${index}]`;
    return noting(unresolved, at, () =>
      certificates.caBundle(policy, { group, kind, name }, at, 'InvalidKind'),
    );
  });
  const caCertificates = present(...bundles).join('');
  if (caCertificates !== '') return { ...tls, caCertificates };
  throw new CompileError(
    'NoValidCACertificate',
    field,
    'no CA certificate resolves, so the backend gets no traffic',
  );
}

export function createBackendTlsPolicies(context: Context): BackendTlsPolicies {
  const { graph, store } = context;
  const policies = store.all('BackendTLSPolicy');

  const compiled = graph.memo<Compiled | undefined>((key) => {
    const policy = policies.get(key);
    if (!policy) return undefined;
    const unresolved: Problem[] = [];
    const { value, problem: rejection } = attempt(() => compileTls(context, policy, unresolved));
    return { tls: unresolved.length === 0 ? value : undefined, rejection, unresolved };
  });

  return { compiled, winner: createServiceWinner(graph, policies, () => true) };
}

export function emitBackendTlsReports(
  { store, options }: Context,
  outputs: Outputs,
  policies: BackendTlsPolicies,
  gatewaysUsing: (service: string) => string[],
): void {
  const contest = {
    winner: policies.winner,
    conflict: 'has the same target and takes precedence; remove one',
  };

  function targetProblem(key: ObjectKey, target: ServiceTarget): Problem | undefined {
    if (target.kind === 'Service') return serviceTargetProblem(store, key, target, contest);
    return problem('Invalid', `${target.field}.kind`, 'only a Service can be a target');
  }

  outputs.reports([store.all('BackendTLSPolicy')], (key) => {
    const policy = store.get(key);
    const compiled = policies.compiled(key);
    if (!policy || !compiled) return undefined;
    const targets = serviceTargetsOf(policy).map((target) => ({
      problem: targetProblem(key, target),
      gateways: target.kind === 'Service' ? gatewaysUsing(nameOf(target.service)) : [],
    }));
    const gateways = [...new Set(targets.flatMap((target) => target.gateways))].sort();
    if (gateways.length === 0 && options.inCluster) return undefined;

    const conditions = new Conditions(policy.generation);
    const ancestors = gateways.slice(0, MAX_ANCESTORS).map((gateway) => {
      const reached = targets.filter((target) => target.gateways.includes(gateway));
      const problems = present(compiled.rejection, ...reached.map((target) => target.problem));
      return ancestor(gatewayRef(gateway), [
        conditions.unless('Accepted', problems, 'The Gateway reaches the target over TLS'),
        conditions.resolvedRefs(compiled.unresolved),
      ]);
    });
    const problems = present(
      compiled.rejection,
      ...compiled.unresolved,
      ...targets.map((target) => target.problem),
    );
    return report({ ancestors }, problems);
  });
}
