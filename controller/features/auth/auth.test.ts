import { generateKeyPairSync, hash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import * as authPolicy from '../../../crds/auth/schema.ts';
import * as consumer from '../../../crds/auth/consumer.ts';
import { compileConsumer } from './consumer.ts';
import { compileAuthPolicy, consumerSelectors } from './policy.ts';

const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const weak = generateKeyPairSync('rsa', { modulusLength: 1024 });
const setOf = (...keys) => JSON.stringify({ keys });
const VALUES = {
  short: 'hush-hush',
  long: 'hush'.repeat(8),
  lines: 'hush\nhush',
  empty: '\n',
  pem: ec.privateKey.export({ type: 'pkcs8', format: 'pem' }),
  weak: weak.privateKey.export({ type: 'pkcs8', format: 'pem' }),
};
const references = {
  secretValue: ({ key }) => Buffer.from(VALUES[key]),
  configMapValue: ({ key }) => VALUES[key],
};
const ref = (key) => ({ name: 'values', key });
const keys = (key) => [{ secretRef: ref(key) }];

const compile = (spec, inCluster = true) =>
  compileAuthPolicy(authPolicy.spec.parse(spec), references, { inCluster });
const method = (fields) => ({ authentication: [{ name: 'a', ...fields }] });
const jwt = (fields) => method({ jwt: { issuer: 'https://login.example.com', ...fields } });
const oidcFields = { issuer: 'https://login.example.com', clientID: 'c', cookieKeys: keys('long') };
const oidc = (fields) => method({ oidc: { ...oidcFields, ...fields } });
const rule = (fields) => ({ authorization: [{ name: 'a', ...fields }] });
const headers = (...names) => ({
  forward: { headers: names.map((name) => ({ name, expression: 'identity.subject' })) },
});
const token = (fields) => ({
  forward: { token: { issuer: 'i', audience: 'a', signingKeys: keys('pem'), ...fields } },
});
const twice = (fields) => ({ authentication: ['a', 'b'].map((name) => ({ name, ...fields })) });

function expectFault(run, field, message) {
  let fault;
  try {
    run();
  } catch (error) {
    fault = error;
  }
  expect(fault).toMatchObject({ reason: 'Invalid', field, message: expect.stringContaining(message) });
  expect(fault.message).not.toContain('hush');
}

describe('AuthPolicy', () => {
  const M = 'spec.authentication[0]';
  const R = 'spec.authorization[0]';
  test.each([
    ['spec', 'checks nothing', { authorization: [], forward: {} }],
    ['spec.when', 'must give a bool', { ...jwt(), when: 'request.path' }],
    [`${M}.jwt.issuer`, 'set jwks', jwt({ issuer: 'login' })],
    [`${M}.jwt.jwks.secretRef`, 'as JSON', jwt({ jwks: { secretRef: ref('short') } })],
    [
      `${M}.jwt.jwks.inline`,
      'public signing key',
      jwt({ jwks: { inline: setOf({ kty: 'oct', k: 'hush' }, null) } }),
    ],
    [
      `${M}.jwt.jwks.inline`,
      '2048 bits',
      jwt({ jwks: { inline: setOf(weak.publicKey.export({ format: 'jwk' })) } }),
    ],
    [`${M}.jwt.jwks.uri`, 'credentials', jwt({ jwks: { uri: 'https://user:hush@example.com/' } })],
    [`${M}.jwt.timeout`, 'not fetched', jwt({ jwks: { inline: '{}' }, timeout: '1s' })],
    [`${M}.jwt.clockSkew`, 'from 0s to 5m', jwt({ clockSkew: '1h' })],
    [`${M}.jwt.caCertificateRef`, 'PEM certificates', jwt({ caCertificateRef: ref('pem') })],
    [`${M}.hmac.maxBodySize`, '16Mi', method({ hmac: { consumerSelector: {}, maxBodySize: '1Gi' } })],
    [`${M}.oidc.cookieKeys[0].secretRef`, '32 bytes', oidc({ cookieKeys: keys('short') })],
    [`${M}.oidc.clientSecretRef`, 'is empty', oidc({ clientSecretRef: ref('empty') })],
    [`${M}.oidc.callbackPath`, 'segment', oidc({ callbackPath: '/a/../b' })],
    [`${M}.oidc.logoutPath`, 'other than', oidc({ logoutPath: '/oauth2/callback' })],
    [
      `${M}.oidc.authorizationParameters[0].name`,
      'remove it',
      oidc({ authorizationParameters: [{ name: 'state', value: 'x' }] }),
    ],
    ['spec.authentication[1]', 'one anonymous', twice({ anonymous: {} })],
    ['spec.authentication[1]', 'one oidc', twice({ oidc: oidcFields })],
    [`${R}.expression`, 'no field', rule({ expression: "identity.name == 'a'" })],
    [`${R}.when`, 'must give a bool', rule({ when: '1', scopes: ['a'] })],
    [`${R}.sourceIP.deny[1]`, 'CIDR', rule({ sourceIP: { deny: ['192.0.2.1', '192.0.2.0/33'] } })],
    [`${R}.opa.tokenRef`, 'one line', rule({ opa: { uri: 'http://opa/', tokenRef: ref('lines') } })],
    [
      `${R}.external.headersToBackend[0]`,
      'manages',
      rule({ external: { uri: 'http://sso/', headersToBackend: ['Host'] } }),
    ],
    ['spec.forward.headers[0].name', 'manages', headers('Content_Length')],
    ['spec.forward.headers[1].name', 'already writes', headers('X-User', 'x_user')],
    ['spec.forward.token.header', 'already writes', { ...oidc({ forwardAccessToken: true }), ...token() }],
    ['spec.forward.token.claims[0].name', 'sets exp', token({ claims: [{ name: 'exp', expression: '1' }] })],
    ['spec.forward.token.signingKeys[0].secretRef', 'PEM private key', token({ signingKeys: keys('long') })],
    ['spec.forward.token.signingKeys[0].secretRef', '2048 bits', token({ signingKeys: keys('weak') })],
  ])('%s: %s', (field, message, spec) => expectFault(() => compile(spec), field, message));

  test.each(['http://localhost:1/', 'http://127.0.0.1:1/', 'http://2130706433:1/', 'http://[::1]:1/'])(
    '%s may be called from files, but not in a cluster',
    (uri) => {
      const specs = {
        [`${M}.jwt.issuer`]: jwt({ issuer: uri }),
        [`${M}.jwt.jwks.uri`]: jwt({ jwks: { uri } }),
        [`${M}.oidc.issuer`]: oidc({ issuer: uri }),
        [`${M}.introspection.uri`]: method({
          introspection: { uri, clientID: 'c', clientSecretRef: ref('short') },
        }),
        [`${R}.opa.uri`]: rule({ opa: { uri } }),
        [`${R}.external.uri`]: rule({ external: { uri } }),
      };
      for (const [field, spec] of Object.entries(specs)) {
        expectFault(() => compile(spec), field, 'not allowed in a cluster');
        expect(JSON.stringify(compile(spec, false))).toContain(uri);
      }
    },
  );

  test('only the public half of a signing key reaches a proxy', () => {
    const jwk = ec.privateKey.export({ format: 'jwk' });
    const [compiled] = compile(jwt({ jwks: { inline: setOf(jwk, { ...jwk, use: 'enc' }) } })).authentication;
    expect(compiled.keys).toEqual({ type: 'Static', keys: [ec.publicKey.export({ format: 'jwk' })] });
  });

  test('the schema wants one method per entry, and a selector for Consumers', () => {
    for (const fields of [{}, { anonymous: {}, clientCertificate: {} }, { apiKey: {} }]) {
      expect(authPolicy.spec.safeParse(method(fields)).success).toBe(false);
    }
    const authentication = ['apiKey', 'basic', 'hmac'].map((name) => ({
      name,
      [name]: { consumerSelector: {} },
    }));
    const selectors = consumerSelectors({
      authentication: [...authentication, { name: 'guests', anonymous: {} }],
    });
    expect(selectors.map((each) => each.method)).toEqual(['apiKey', 'basic', 'hmac']);
  });
});

describe('Consumer', () => {
  const compileSpec = (spec) => compileConsumer('acme', consumer.spec.parse(spec), references);
  const sha256 = hash('sha256', 'key');
  const scrypt = (cost) => ({
    passwords: [{ scrypt: `$scrypt$${cost}$${'A'.repeat(16)}$${'A'.repeat(43)}` }],
  });

  test('keys and passwords reach a proxy only as digests', () => {
    const apiKeys = [
      ...keys('short'),
      { sha256: sha256.toUpperCase(), expiresAt: '1970-01-01T01:00:01+01:00' },
    ];
    const config = compileSpec({ apiKeys, passwords: keys('short') });
    expect(config.apiKeys).toEqual([{ sha256: hash('sha256', VALUES.short) }, { sha256, expiresAt: 1000 }]);
    expect(JSON.stringify(config)).not.toContain('hush');
  });

  test.each([
    ['spec.apiKeys[0].secretRef', 'is empty', { apiKeys: keys('empty') }],
    ['spec.apiKeys[0].sha256', 'empty key', { apiKeys: [{ sha256: hash('sha256', '') }] }],
    ['spec.apiKeys[0].expiresAt', 'real date', { apiKeys: [{ sha256, expiresAt: '2030-02-30T00:00:00Z' }] }],
    ['spec.apiKeys[0].expiresAt', 'real date', { apiKeys: [{ sha256, expiresAt: '2030-13-01T00:00:00Z' }] }],
    ['spec.passwords[0].scrypt', 'sluice key new', { passwords: [{ scrypt: 'hush' }] }],
    ['spec.passwords[0].scrypt', '32 MiB', scrypt('ln=20,r=8,p=1')],
    ['spec.hmacKeys[0].secretRef', '32 bytes', { hmacKeys: keys('short') }],
  ])('%s: %s', (field, message, spec) => expectFault(() => compileSpec(spec), field, message));
});
