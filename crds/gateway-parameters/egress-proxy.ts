import { z } from 'zod';
import { keyReference, withRules } from '../fields/common.ts';

export const egressProxy = withRules(
  z.strictObject({
    url: z
      .string()
      .min(1)
      .max(2048)
      .describe('The proxy, such as http://proxy.example.com:3128, with no credentials. It may be https.'),
    usernameSecretRef: keyReference.optional().describe('A Secret with the user for Basic authentication.'),
    passwordSecretRef: keyReference.optional().describe("A Secret with that user's password."),
    noProxy: z
      .array(z.string().min(1).max(253))
      .max(256)
      .optional()
      .describe(
        'Domains with their subdomains, addresses and CIDR ranges that are called directly. Names with no dot, and those under svc and cluster.local, always are.',
      ),
    resolution: z
      .enum(['Gateway', 'Proxy'])
      .optional()
      .describe(
        'Who resolves names in a cluster. With Proxy, the proxy itself must refuse loopback and link-local addresses. Default: Gateway.',
      ),
  }),
  {
    rule: 'has(self.usernameSecretRef) == has(self.passwordSecretRef)',
    message: 'set usernameSecretRef and passwordSecretRef together',
    holds: (value) => !value.usernameSecretRef === !value.passwordSecretRef,
  },
);
