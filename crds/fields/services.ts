import { z } from 'zod';
import { duration, itemName, keyReference, objectName } from './common.ts';

export const httpUri = z
  .string()
  .max(2048)
  .regex(/^https?:\/\/[^\s]+$/, 'write an http:// or https:// URL');

export const urlPath = z
  .string()
  .max(1024)
  .regex(/^\/[-A-Za-z0-9._~/]*$/, 'write a path that starts with "/", with no query');

export const scopeList = z
  .array(
    z
      .string()
      .min(1)
      .max(256)
      .regex(/^[!#-\x5b\x5d-~]+$/, 'write one scope per item, in ASCII with no space, quote or backslash'),
  )
  .max(64);

export const tierName = z.string().min(1).max(63);

export const shortText = z.string().min(1).max(2048);

export const secretReference = z.strictObject({
  secretRef: keyReference.describe('The Secret and the key that hold it.'),
});

/** The fields of everything that calls a service. */
export const remote = {
  timeout: duration.optional().describe('How long one call may take, from 10ms to 30s. Default: 5s.'),
  caCertificateRef: keyReference
    .optional()
    .describe("A ConfigMap key with the PEM authorities to trust. Absent: the system's."),
};

/** One port of a Service, written as a route's backendRef is. */
export const serviceReference = z.strictObject({
  group: z.string().max(0).optional().describe('The API group, which for a Service is empty.'),
  kind: z.enum(['Service']).optional().describe('The kind of the backend.'),
  name: objectName.describe('The name of the Service.'),
  namespace: itemName.optional().describe("Default: this object's. Another one takes a ReferenceGrant."),
  port: z.int().min(1).max(65_535).describe('The port of the Service.'),
});
