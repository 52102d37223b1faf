import { z } from 'zod';
import { atLeastOneOf, expression, withRules } from '../fields/common.ts';

const path = z.string().min(1).max(512);
const paths = z.array(path).min(1).max(128).optional();
const fieldPath = path.describe('The field, such as card.number or items[*].price.');

const mask = z.strictObject({
  path: fieldPath,
  keepLast: z
    .int()
    .min(0)
    .max(64)
    .optional()
    .describe('How many characters stay readable at the end of a longer value. Default: 0.'),
  when: expression.optional().describe('CEL. The field is masked unless it gives false.'),
});

const rename = z.strictObject({
  path: fieldPath,
  to: z.string().min(1).max(256).describe('The new name, in the same object.'),
  when: expression.optional().describe('CEL. The field is renamed unless it gives false.'),
});

const set = z.strictObject({
  path: fieldPath,
  value: expression.describe('CEL that gives the value. An error refuses the request.'),
  when: expression.optional().describe('CEL. True sets the field, false leaves it, and an error removes it.'),
});

export const jsonEdits = withRules(
  z.strictObject({
    when: expression.optional().describe('CEL. If it gives false, none of these edits is made.'),
    keep: paths.describe('The only fields that pass.'),
    remove: paths.describe('Fields that are dropped.'),
    mask: z.array(mask).min(1).max(64).optional().describe('Fields whose values are hidden.'),
    rename: z.array(rename).min(1).max(32).optional().describe('Fields that get another name.'),
    set: z.array(set).min(1).max(32).optional().describe('Fields that are added or overwritten.'),
  }),
  atLeastOneOf('keep', 'remove', 'mask', 'rename', 'set'),
).describe('Edits to a JSON body, made in the order keep, remove, mask, rename, set.');

export type JsonEditsSpec = z.output<typeof jsonEdits>;
