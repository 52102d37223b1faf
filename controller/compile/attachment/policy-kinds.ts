import type { z } from 'zod';
import { crds } from '../../../crds/lazy.ts';
import type { LabelSelector } from '../../../crds/fields/selector.ts';
import type { PolicyResource } from '../../../common/config/resources.ts';
import { compileAuthPolicy, consumerSelectors, fieldNeedingRedis } from '../../features/auth/policy.ts';
import { compileCachePolicy } from '../../features/cache/policy.ts';
import type { CompilerOptions, References } from '../core/contract.ts';
import { parseSpec } from '../core/parse-spec.ts';
import { compileRateLimitPolicy } from '../../features/rate-limit/policy.ts';
import type { Stored } from '../core/store.ts';
import { compileTransformPolicy } from '../../features/transform/policy.ts';
import { compileValidationPolicy } from '../../features/validation/policy.ts';

export interface CompiledPolicy {
  resource: PolicyResource;
  consumerSelectors: { method: string; selector: LabelSelector }[];
  fieldNeedingRedis?: string | undefined;
}

type PolicyCompiler = (policy: Stored, references: References, options: CompilerOptions) => CompiledPolicy;

type ConfigOf<Kind> = Extract<PolicyResource, { kind: Kind; config: unknown }>['config'];

/** The entry of a kind that compiles to nothing but its own config. */
function policyKind<Kind extends Exclude<PolicyResource['kind'], 'Broken'>, Schema extends z.ZodType>(
  kind: Kind,
  schema: () => Schema,
  compile: (spec: z.output<Schema>, references: References, options: CompilerOptions) => ConfigOf<Kind>,
): Record<string, PolicyCompiler> {
  return {
    [kind]: (policy, references, options) => {
      const config = compile(parseSpec(schema(), policy), references, options);
      return {
        resource: { type: 'policy', id: policy.key, kind, config } as PolicyResource,
        consumerSelectors: [],
      };
    },
  };
}

/** The kinds of policy that attach to Gateways and routes. Each throws what is wrong with a policy. */
export const POLICY_COMPILERS: Record<string, PolicyCompiler> = {
  AuthPolicy(policy, references, options) {
    const spec = parseSpec(crds().authPolicy.spec, policy);
    const config = compileAuthPolicy(spec, references, options);
    return {
      resource: { type: 'policy', id: policy.key, kind: 'AuthPolicy', config },
      consumerSelectors: consumerSelectors(spec),
      fieldNeedingRedis: fieldNeedingRedis(config),
    };
  },

  ...policyKind('RateLimitPolicy', () => crds().rateLimitPolicy.spec, compileRateLimitPolicy),
  ...policyKind('CachePolicy', () => crds().cachePolicy.spec, compileCachePolicy),
  ...policyKind('ValidationPolicy', () => crds().validationPolicy.spec, compileValidationPolicy),
  ...policyKind('TransformPolicy', () => crds().transformPolicy.spec, compileTransformPolicy),
};

export const POLICY_KINDS = Object.keys(POLICY_COMPILERS);
