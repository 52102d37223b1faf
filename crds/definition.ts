import type { z } from 'zod';

export interface PrinterColumn {
  name: string;
  type: 'string' | 'integer' | 'boolean' | 'date';
  jsonPath: string;
  /** Shown only by `kubectl get -o wide`. */
  priority?: 1;
}

/** One namespaced kind of ours. Its CRD, its reference page and its check in files all come from this. */
export interface CrdDefinition<Spec extends z.ZodType = z.ZodType> {
  kind: string;
  plural: string;
  shortNames: string[];
  description: string;
  /**
   * Every object is a `z.strictObject` and every field is described. No unions, transforms or bare
   * refinements, as a CRD cannot state them: `withRules` says what the types cannot. No default
   * inside a list, as GitOps tools would see it as drift.
   */
  spec: Spec;
  /** Shown before the Ready, Reason and Age columns that every kind has. */
  columns: PrinterColumn[];
  /** Both have `observedGeneration` and `conditions`; a policy also has `ancestors`. */
  status: 'policy' | 'conditions';
  /** What else its status has. None of it is there until the controller writes it. */
  statusFields?: z.ZodObject;
}
