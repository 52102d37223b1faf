import { z } from 'zod';
import { exactlyOneOf, keyReference, withRules } from './common.ts';

/** A schema, a descriptor or the like. Give it a description where it is used. */
export const document = withRules(
  z.strictObject({
    inline: z.string().min(1).max(262_144).optional().describe('The document itself.'),
    configMapRef: keyReference
      .optional()
      .describe(
        'A key of a ConfigMap. A value in binaryData may be compressed with gzip or zstd, and inflate to 32Mi.',
      ),
  }),
  exactlyOneOf('inline', 'configMapRef'),
);

export type DocumentSpec = z.output<typeof document>;
