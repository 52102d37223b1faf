import { hash, randomUUID } from 'node:crypto';
import { createSigner, httpbis } from 'http-message-signatures';

export const HMAC_KEY = 'k'.repeat(32);

/** Signs with a third party's RFC 9421 library. Gives the request's headers and options. */
export async function signed(url, options = {}) {
  const {
    method = 'GET',
    path = '/orders',
    body,
    key = HMAC_KEY,
    keyId = 'acme',
    digest = 'sha-256',
    values,
  } = options;
  const headers = { host: new URL(url).host, ...options.headers };
  if (body !== undefined)
    headers['content-digest'] ??= `${digest}=:${hash(digest.replace('-', ''), body, 'base64')}:`;
  const message = await httpbis.signMessage(
    {
      key: createSigner(Buffer.from(key), 'hmac-sha256', keyId),
      fields: options.fields ?? ['@method', '@target-uri', ...(body === undefined ? [] : ['content-digest'])],
      params: options.params ?? ['keyid', 'alg', 'created', 'nonce'],
      paramValues: { nonce: randomUUID(), ...values },
    },
    { method, url: url + path, headers },
  );
  return [message.headers, { method, path, body }];
}
