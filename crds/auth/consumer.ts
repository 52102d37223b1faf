import { z } from 'zod';
import { scopeList, tierName } from '../fields/services.ts';
import { exactlyOneOf, keyReference, withRules } from '../fields/common.ts';

const expiresAt = z
  .string()
  .max(40)
  .regex(
    /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[+-]\d\d:\d\d)$/,
    'write an RFC 3339 time, such as 2030-01-31T00:00:00Z',
  )
  .optional()
  .describe('When it stops working. Absent: never.');

const apiKey = withRules(
  z.strictObject({
    name: z
      .string()
      .min(1)
      .max(63)
      .regex(/^[A-Za-z0-9][-._A-Za-z0-9]*$/, 'use letters, digits, "-", "_" and "."')
      .optional()
      .describe("Becomes consumer.key, and the access record's key."),
    secretRef: keyReference.optional().describe('A Secret key that holds the API key.'),
    sha256: z
      .string()
      .max(64)
      .regex(/^[0-9a-fA-F]{64}$/, "write the key's SHA-256 as 64 hex digits")
      .optional()
      .describe('The SHA-256 of the API key, in hex. For a long random key, it is safe to keep in Git.'),
    expiresAt,
  }),
  exactlyOneOf('secretRef', 'sha256'),
);

const password = withRules(
  z.strictObject({
    secretRef: keyReference.optional().describe('A Secret key that holds the password.'),
    scrypt: z
      .string()
      .min(1)
      .max(256)
      .optional()
      .describe('The scrypt hash of the password, in PHC form: $scrypt$ln=15,r=8,p=1$SALT$HASH.'),
    bcrypt: z
      .string()
      .min(1)
      .max(256)
      .optional()
      .describe('The bcrypt hash of the password, as in an htpasswd file, with a cost from 4 to 14.'),
    expiresAt,
  }),
  exactlyOneOf('secretRef', 'scrypt', 'bcrypt'),
);

const hmacKey = z.strictObject({
  secretRef: keyReference.describe('A Secret key that holds at least 32 bytes, which are used as they are.'),
  expiresAt,
});

const attributes = z
  .record(z.string(), z.string().max(1024))
  .refine((all) => Object.keys(all).length <= 32, 'keep to 32 attributes')
  .meta({ maxProperties: 32 });

export const spec = z.strictObject({
  disabled: z.boolean().optional().describe('Its credentials are sent to no proxy, so none of them works.'),
  attributes: attributes
    .optional()
    .describe('Text by name, such as a tenant or a quota. Becomes consumer.attributes.'),
  tier: tierName.optional().describe('Becomes identity.tier.'),
  scopes: scopeList.optional().describe('Become identity.scopes.'),
  apiKeys: z.array(apiKey).max(16).optional().describe('Keys for the apiKey method. Any one works.'),
  passwords: z
    .array(password)
    .max(4)
    .optional()
    .describe("Passwords for the basic method, whose user name is the Consumer's name. Any one works."),
  hmacKeys: z
    .array(hmacKey)
    .max(4)
    .optional()
    .describe("Keys for the hmac method, whose keyid is the Consumer's name. Any one works."),
});

export type ConsumerSpec = z.output<typeof spec>;
