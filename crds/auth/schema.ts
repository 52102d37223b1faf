import { z } from 'zod';
import { authenticationMethod } from './authentication.ts';
import { httpUri, remote, scopeList, secretReference, shortText, urlPath } from '../fields/services.ts';
import {
  atLeastOneOf,
  attachment,
  duration,
  exactlyOneOf,
  expression,
  headerName,
  itemName,
  keyedList,
  keyReference,
  withRules,
} from '../fields/common.ts';

const ranges = z.array(z.string().min(1).max(64)).max(1024);
const headerNames = z.array(headerName).max(32);

const sourceIP = withRules(
  z.strictObject({
    allow: ranges.min(1).optional().describe('The addresses or CIDR ranges that pass. Absent: all.'),
    deny: ranges.optional().describe('The addresses or CIDR ranges that never pass, even if allowed.'),
  }),
  atLeastOneOf('allow', 'deny'),
);

const opa = z.strictObject({
  uri: httpUri.describe('The Data API URL of the decision, such as http://opa:8181/v1/data/shop/allow.'),
  tokenRef: keyReference.optional().describe('A Secret key that holds a bearer token for OPA.'),
  ...remote,
});

const external = z.strictObject({
  uri: httpUri.describe('The URL to GET for each request. A 2xx answer lets the request pass.'),
  headersToAuthorizer: headerNames
    .optional()
    .describe('The request headers that the authorizer sees. Default: Authorization, Cookie and Accept.'),
  headersToBackend: headerNames
    .optional()
    .describe("The headers of a 2xx answer that go to the backend. The client's own are always removed."),
  signInURI: httpUri
    .optional()
    .describe('Where a browser goes on a 401, with the URL that it asked for in the rd parameter.'),
  ...remote,
});

const checks = {
  scopes: scopeList.min(1).optional().describe('Scopes that the caller must all have.'),
  expression: expression.optional().describe('CEL that must be true. An error denies.'),
  sourceIP: sourceIP.optional().describe("Lists that the client's address must satisfy."),
  opa: opa.optional().describe('An Open Policy Agent decision that must be true, or have allow: true.'),
  external: external.optional().describe('An HTTP authorizer in the forward-auth style.'),
};

const authorizationRule = withRules(
  z.strictObject({
    name: itemName.describe('Names the rule in refusals and in the audit log.'),
    when: expression
      .optional()
      .describe('CEL that limits the rule to some requests. An error while evaluating it applies the rule.'),
    ...checks,
  }),
  exactlyOneOf(...Object.keys(checks)),
);

const token = z.strictObject({
  issuer: shortText.describe("The token's iss."),
  audience: shortText.describe("The token's aud."),
  signingKeys: z
    .array(secretReference)
    .min(1)
    .max(4)
    .describe('PEM private keys: RSA, EC or Ed25519. The first signs, and all are published.'),
  header: headerName
    .optional()
    .describe('The header that carries the token. Default: Authorization, with the Bearer scheme.'),
  lifetime: duration.optional().describe('How long a token is valid, from 10s to 1h. Default: 5m.'),
  claims: keyedList(
    z.strictObject({
      name: z.string().min(1).max(256).describe('The name of the claim.'),
      expression: expression.describe('CEL for its value. An error leaves the claim out.'),
    }),
    16,
  )
    .optional()
    .describe('Claims to add to sub, scope and tier.'),
  jwksPath: urlPath
    .optional()
    .describe(
      'The path that serves the public keys to anyone. A targeted rule must match it. Default: /.well-known/jwks.json.',
    ),
});

const forward = z.strictObject({
  headers: keyedList(
    z.strictObject({
      name: headerName.describe("The name of the header. The client's own is always removed first."),
      expression: expression.describe('CEL for its value. An error or an empty value leaves the header out.'),
    }),
    32,
  )
    .optional()
    .describe('Headers that tell the backend who the caller is.'),
  credentials: z
    .enum(['Remove', 'Keep'])
    .optional()
    .describe("Whether the credentials that the policy's methods read go to the backend. Default: Remove."),
  token: token.optional().describe('A short-lived JWT that the gateway mints for the backend.'),
});

export const spec = withRules(
  z.strictObject({
    ...attachment,
    authentication: keyedList(authenticationMethod, 16)
      .min(1)
      .optional()
      .describe("Ways to prove an identity. Any one is enough. Absent: the policy uses another's identity."),
    authorization: keyedList(authorizationRule, 32)
      .optional()
      .describe('Rules, checked in order. Every rule that applies must pass.'),
    forward: forward.optional().describe('What the backend learns of the caller.'),
    audit: z
      .enum(['None', 'Denied', 'All'])
      .optional()
      .describe('Which decisions are logged. A record holds no credential. Default: None.'),
  }),
  atLeastOneOf('authentication', 'authorization', 'forward'),
);

export type AuthPolicySpec = z.output<typeof spec>;
