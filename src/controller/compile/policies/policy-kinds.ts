import { authPolicy } from '../../../crds/auth-policy.ts';
import { rateLimitPolicy } from '../../../crds/rate-limit-policy.ts';
import type { LabelSelector } from '../../../crds/selector.ts';
import type { PolicyResource } from '../../../protocol/config.ts';
import { compileAuthPolicy, consumerSelectors } from '../auth/policy.ts';
import type { CompilerOptions, References } from '../contract.ts';
import { parseSpec } from '../parse-spec.ts';
import { compileRateLimitPolicy } from '../rate-limit/policy.ts';
import type { Stored } from '../store.ts';

export interface CompiledPolicy {
  resource: PolicyResource;
  consumerSelectors: { method: string; selector: LabelSelector }[];
}

type PolicyCompiler = (policy: Stored, references: References, options: CompilerOptions) => CompiledPolicy;

/** The kinds of policy that attach to Gateways and routes. Each throws what is wrong with a policy. */
export const POLICY_COMPILERS: Record<string, PolicyCompiler> = {
  AuthPolicy(policy, references, options) {
    const spec = parseSpec(authPolicy.spec, policy);
    const config = compileAuthPolicy(spec, references, options);
    return {
      resource: { type: 'policy', id: policy.key, kind: 'AuthPolicy', config },
      consumerSelectors: consumerSelectors(spec),
    };
  },

  RateLimitPolicy(policy, references, options) {
    const config = compileRateLimitPolicy(parseSpec(rateLimitPolicy.spec, policy), references, options);
    return {
      resource: { type: 'policy', id: policy.key, kind: 'RateLimitPolicy', config },
      consumerSelectors: [],
    };
  },
};

export const POLICY_KINDS = Object.keys(POLICY_COMPILERS);
