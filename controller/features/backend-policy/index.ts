import { requiring } from '../../../common/cel/needs.ts';
import { backendPolicy } from '../../../crds/backend-policy/kind.ts';
import { parseSpec } from '../../compile/core/parse-spec.ts';
import { present } from '../../compile/core/problems.ts';
import type { Feature } from '../../compile/feature.ts';
import { createInsecureTls } from './insecure-tls.ts';
import { createBackendPolicies, createLocaliser } from './policies.ts';
import { compileBackendPolicy, needsOfHash } from './policy.ts';
import { createRouter } from './routing.ts';
import { emitBackendPolicyReports } from './status.ts';

export const backendPolicies: Feature = {
  kind: backendPolicy,
  validate: (object, _, options) =>
    compileBackendPolicy(object.key, parseSpec(backendPolicy, object), options),
  fallbackTls: createInsecureTls,
  stages(context, { backends, settings }) {
    const policies = createBackendPolicies(context, backends);
    const localise = createLocaliser(context, backends.slicesByService);
    const route = createRouter(context, policies, settings);
    return {
      backendEditor: {
        standbys: (id) => present(policies.inForce(id)?.failover, policies.inForce(id)?.fallbackBackend),
        edit(original, gateway) {
          const backend = route(original, gateway);
          const policy = policies.inForce(backend.id);
          if (!policy) return backend;
          const needs = needsOfHash(policy.balancing.hashBy);
          return { ...backend, policy: localise(policy, gateway), ...requiring(needs) };
        },
      },
      emit: (outputs, { usesByService }) =>
        emitBackendPolicyReports(context, outputs, policies, usesByService),
    };
  },
};
