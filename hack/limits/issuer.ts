import { generateKeyPairSync, sign } from 'node:crypto';
import { Backend, json } from './backend.ts';
import { HOST } from './client.ts';

const encode = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');

/** An OpenID Connect provider that grants whatever it is told to. */
export class Issuer {
  url = '';
  /** The token endpoint's answer. */
  grant: object = {};
  readonly #keys = generateKeyPairSync('ed25519');
  readonly keySet = JSON.stringify({
    keys: [{ ...this.#keys.publicKey.export({ format: 'jwk' }), kid: 'a' }],
  });

  async start(): Promise<void> {
    if (this.url !== '') return;
    const backend = new Backend();
    const issuer = (this.url = `http://${HOST}:${await backend.listen()}`);
    backend.server.unref();
    const endpoints = {
      jwks_uri: `${issuer}/keys`,
      authorization_endpoint: issuer,
      token_endpoint: `${issuer}/token`,
    };
    backend.answer = ({ url }, response) => {
      if (url === '/keys') json(response, this.keySet);
      else
        json(
          response,
          JSON.stringify(
            url === '/token'
              ? this.grant
              : { issuer, ...endpoints, id_token_signing_alg_values_supported: ['EdDSA'] },
          ),
        );
    };
  }

  token(claims: object, kid = 'a'): string {
    const iat = Math.floor(Date.now() / 1000);
    const usual = { iss: this.url, aud: 'a', sub: 'a', iat, exp: iat + 3600 };
    const signed = `${encode({ alg: 'EdDSA', kid })}.${encode({ ...usual, ...claims })}`;
    return `${signed}.${sign(null, Buffer.from(signed), this.#keys.privateKey).toString('base64url')}`;
  }
}
