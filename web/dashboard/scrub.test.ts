import { expect, test } from 'vitest';
import { KINDS } from '../../controller/kinds.ts';
import { toSchema } from '../../crds/schema.ts';
import { scrubbed } from './scrub.ts';

const SECRET = 'hunter2hunter2hunter2hunter2';

async function scrub(object: object, refusals = {}) {
  const objects = [{ apiVersion: 'v1', metadata: { namespace: 'shop', name: 'x' }, ...object }];
  return JSON.stringify(await scrubbed({ source: 'files', objects, refusals, problems: [], unseen: [] }));
}

test.for([
  { kind: 'Secret', data: { key: SECRET } },
  { kind: 'ConfigMap', data: { unused: SECRET } },
  { kind: 'Service', metadata: { name: 'x', annotations: { note: SECRET } } },
  {
    kind: 'Consumer',
    spec: { apiKeys: [{ sha256: SECRET }], passwords: [{ scrypt: SECRET }, { bcrypt: SECRET }] },
  },
  { kind: 'Gateway', spec: { infrastructure: { annotations: { note: SECRET } } } },
  { kind: 'GatewayParameters', spec: { redis: { url: `redis://:a/${SECRET}@redis` } } },
  {
    kind: 'GatewayParameters',
    spec: {
      pod: {
        patch: {
          spec: { containers: [{ name: 'a', env: [{ name: 'KEY', value: SECRET }], args: [SECRET] }] },
        },
      },
    },
  },
  { kind: 'Canary', spec: { webhooks: [{ url: `https://chat.example/hooks/${SECRET}` }] } },
  {
    kind: 'AuthPolicy',
    spec: { authorization: [{ opa: { uri: `https://a:${SECRET}@opa.example/v1?t=${SECRET}` } }] },
  },
  {
    kind: 'AuthPolicy',
    spec: {
      jwt: {
        jwks: { inline: JSON.stringify({ keys: [{ kty: 'OKP', crv: 'Ed25519', x: 'x', d: SECRET }] }) },
      },
    },
  },
  { kind: 'HTTPPolicy', spec: { request: { headers: { set: [{ name: 'a', value: SECRET }] } } } },
  {
    kind: 'HTTPRoute',
    spec: { rules: [{ filters: [{ responseHeaderModifier: { add: [{ name: 'a', value: SECRET }] } }] }] },
  },
])('takes the secret out of a $kind (case %#)', async (object) => {
  expect(await scrub(object)).not.toContain(SECRET);
});

test('keeps only the targets of a policy that the API server would refuse', async () => {
  const text = await scrub(
    { kind: 'AuthPolicy', spec: { targetRefs: [{ name: 'orders' }], password: SECRET } },
    { 'AuthPolicy/shop/x': 'invalid' },
  );
  expect(text).toContain('"spec":{"targetRefs":[{"name":"orders"}]}');
});

test.for([
  [`redis: {url: "redis://:${SECRET}@redis"}\nreplicas: 3`, '"replicas":3'],
  [`tracing: {endpoint: "https://otel.example", headers: [{name: key, value: ${SECRET}}]}`, 'otel.example'],
  [`password: ${SECRET}`, '[redacted]'],
])("takes the secret out of a class's parameters in a ConfigMap (case %#)", async ([parameters, kept]) => {
  const metadata = { namespace: 'shop', name: 'x' };
  const parametersRef = { group: '', kind: 'ConfigMap', ...metadata };
  const objects = [
    { kind: 'ConfigMap', metadata, data: { parameters } },
    { kind: 'GatewayClass', metadata: { name: 'sluice' }, spec: { parametersRef } },
  ];
  const shown = await scrubbed({ source: 'cluster', objects, refusals: {}, problems: [], unseen: [] });
  expect(shown.objects[0].data.parameters).toContain(kept);
  expect(JSON.stringify(shown)).not.toContain(SECRET);
});

/** The endings of the text fields that hold no credential, or that an explanation needs. */
const SHOWN = `
  name namespace group kind sectionName Ref.key Refs.key matchExpressions.key nodeAffinity.key tolerations.key
  matchLabels.* labels.* nodeSelector.* values tolerations.value topologyKey priorityClassName
  loadBalancerClass loadBalancerSourceRanges trustedProxies serviceName nameservers allow deny
  when expression by varyBy hashBy stickyBy calls.body calls.path response set.value variables.value
  timeout interval refreshInterval window duration stepDuration openFor maxWait maxDelay delay drain lifetime
  sessionLifetime clockSkew cacheTTL defaultTTL staleIfError expiresAt since sunset
  requestHead clientIdle streamIdle tunnelIdle udpIdle connect backendIdle
  issuer audience audiences clientID scopes tier subjectClaim tierClaim spiffeTrustDomains
  header apiKey.query jwt.cookie requiredHeaders headersToAuthorizer headersToBackend authorizationParameters.value
  callbackPath logoutPath jwksPath host grpc.service revision contentType contentTypes response.body
  jsonSchema.inline openAPI.inline operation.inline listArguments services resultField pathTemplate
  keep remove mask.path rename.path rename.to set.path graphQL.path soap.path soap.action root arrays
  pathRegex.pattern replacement link successor acceptedIssuers audienceClaim logoutParameters.value
  attributes.* uncheckedContentTypes body.inline upgrades retry.backoff insecureTLS.hostname noProxy
  rewriteLocation.from rewriteLocation.to rewriteCookiePath.from rewriteCookiePath.to
  rewriteCookieDomain.from rewriteCookieDomain.to
`
  .trim()
  .split(/\s+/);

/** For each field of free text, its path and a spec that has `text` there. */
function textFields(schema, text) {
  if (schema.items) return textFields(schema.items, text).map(([path, value]) => [path, [value]]);
  const members = schema.additionalProperties ? { '*': schema.additionalProperties } : schema.properties;
  if (!members) return schema.type === 'string' && !schema.enum ? [['', text]] : [];
  return Object.entries(members).flatMap(([name, member]) =>
    textFields(member, text).map(([path, value]) => [`.${name}${path}`, { [name]: value }]),
  );
}

test.for(KINDS)('each text field of a $kind is scrubbed, or known to be fit to show', async (crd) => {
  const fields = textFields(
    toSchema(crd.schema().spec),
    `https://user:${SECRET}@host.example/?token=${SECRET}`,
  );
  const unjudged = [];
  for (const [path, spec] of fields) {
    if (SHOWN.some((ending) => path.endsWith(ending.startsWith('Ref') ? ending : `.${ending}`))) continue;
    if ((await scrub({ kind: crd.kind, spec })).includes(SECRET)) unjudged.push(path);
  }
  expect(fields).not.toEqual([]);
  expect(unjudged).toEqual([]);
});
