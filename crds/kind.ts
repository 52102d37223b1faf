import { createRequire } from 'node:module';
import { extname } from 'node:path';
import type { z } from 'zod';

export interface KindSchema {
  /**
   * Every object is a `z.strictObject` and every field is described. No unions, transforms or bare
   * refinements, as a CRD cannot state them: `withRules` says what the types cannot. No default
   * inside a list, as GitOps tools would see it as drift.
   */
  spec: z.ZodType;
  /** What its status has besides `observedGeneration`, `conditions` and a policy's `ancestors`. */
  statusFields?: z.ZodObject;
}

interface PrinterColumn {
  name: string;
  type: 'string' | 'integer' | 'boolean' | 'date';
  jsonPath: string;
  /** Shown only by `kubectl get -o wide`. */
  priority?: 1;
}

/**
 * What a target gets of several policies of one kind. With `addUp` it gets all, but for those whose
 * inheritance is Default. With `mostSpecific` it gets one, the oldest among equals. With `bySection` it
 * gets all, and each section comes from the widest that is Enforced, or else from the most specific.
 */
export type MergeRule = 'addUp' | 'mostSpecific' | 'bySection';

type Role =
  /** It attaches to Gateways, listeners, routes and rules, and closes them while it is not valid. */
  | {
      role: 'policy';
      attachesTo: 'routes';
      merge: MergeRule; /** It also has a say in a listener's requests that no rule takes. */
      coversListeners?: true;
    }
  | { role: 'policy'; attachesTo: 'services'; merge: 'mostSpecific'; closesTargets: boolean }
  /** A route names it as a backendRef. */
  | { role: 'destination'; routeKinds: ('HTTPRoute' | 'GRPCRoute')[] }
  /** With `outsideRouting`, it has no say in which route or policies a request meets. */
  | { role: 'data'; outsideRouting?: true };

/** One namespaced kind of ours. Its CRD, watch, permissions, reference and checks all come from this. */
export type KindInfo<Schema extends KindSchema = KindSchema> = Role & {
  kind: string;
  plural: string;
  shortNames?: string[];
  description: string;
  /** Shown after a policy's Target, and before the Ready, Reason and Age that every kind has. */
  columns?: PrinterColumn[];
  schema(): Schema;
};

/** Loads a module beside `url` at first use: zod and the schemas take about 10 MB that a plain route never needs. */
export function lazySchema<Schema extends KindSchema>(url: string, name = 'schema'): () => Schema {
  let loaded: Schema | undefined;
  return () => (loaded ??= createRequire(url)(`./${name}${extname(url)}`) as Schema);
}
