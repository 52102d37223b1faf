import { requiring } from '../../../common/cel/needs.ts';
import { backendPolicy } from '../../../crds/backend-policy/kind.ts';
import { parseSpec } from '../../compile/core/parse-spec.ts';
import { present } from '../../compile/core/problems.ts';
import type { Feature } from '../../compile/feature.ts';
import { createInsecureTls } from './insecure-tls.ts';
import { createBackendPolicies, createLocaliser } from './policies.ts';
import { compileBackendPolicy, needsOfHash } from './policy.ts';
import { emitBackendPolicyReports } from './status.ts';

export const backendPolicies: Feature = {
  kind: backendPolicy,
  validate: (object, _, options) =>
    compileBackendPolicy(object.key, parseSpec(backendPolicy, object), options),
  fallbackTls: createInsecureTls,
  stages(context, { backends }) {
    const policies = createBackendPolicies(context, backends);
    const localise = createLocaliser(context, backends.slicesByService);
    return {
      backendEditor: {
        standbys: (id) => present(policies.inForce(id)?.failover, policies.inForce(id)?.fallbackBackend),
        edit(backend, gateway) {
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
