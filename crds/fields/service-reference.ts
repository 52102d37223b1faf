import { z } from 'zod';
import { itemName, objectName } from './common.ts';

/** One port of a Service, written as a route's backendRef is. */
export const serviceReference = z.strictObject({
  group: z.string().max(0).optional().describe('The API group, which for a Service is empty.'),
  kind: z.enum(['Service']).optional().describe('The kind of the backend.'),
  name: objectName.describe('The name of the Service.'),
  namespace: itemName.optional().describe("Default: this object's. Another one takes a ReferenceGrant."),
  port: z.int().min(1).max(65_535).describe('The port of the Service.'),
});
