import { hash } from 'node:crypto';
import type { HmacConfig } from '../../../../../common/config/auth.ts';
import { NO_BYTES } from '../../../../memory/bounded-buffer.ts';
import type { Exchange } from '../../../../http/exchange.ts';
import { firstHeader, removeHeadersWhere } from '../../../../http/headers.ts';
import { outageLog } from '../../../../../common/ops/log.ts';
import { directoryName, isCurrent } from '../../consumers.ts';
import { ANSWERED, type AuthContext, type AuthRequest, type Method, type Outcome } from '../../contract.ts';
import { invalidCredentials } from '../../refusals.ts';
import { slot } from '../../../../http/slot.ts';
import { problem, type Problem } from '../../../../http/problems.ts';
import { chosenStore, claimNonce } from './nonces.ts';
import {
  digestMatches,
  isSignedWith,
  parseSignatures,
  type Signature,
  signatureBase,
  SignatureError,
} from './signature.ts';

const MAX_NONCE_LENGTH = 256;
/** A pod whose clock is behind accepts a signature for longer, so its nonce is kept for longer too. */
const POD_CLOCK_MARGIN_MS = 60_000;
const WRONG_SIGNATURE = invalidCredentials('The signature is not valid.');
const WRONG_DIGEST = invalidCredentials('Content-Digest does not hold the SHA-256 or SHA-512 of the body.');
const REPLAYED = problem(401, 'replayed_signature', 'The nonce of the signature has been used before.');
const NO_STORE = problem(503, 'nonce_store_unavailable', 'The nonce of the signature cannot be recorded.');

/** Two policies on one request check the same nonce, which is no replay. */
const CLAIMED_NONCES = slot<string[]>();

function requireCoverage(covered: ReadonlySet<unknown>, exchange: Exchange, headers: string[]): void {
  const required = ['@method', ...headers];
  if (!covered.has('@target-uri')) {
    required.push('@authority');
    if (!covered.has('@request-target'))
      required.push('@path', ...(exchange.search === '' ? [] : ['@query']));
  }
  if (exchange.hasBody) required.push('content-digest');
  const missing = required.filter((name) => !covered.has(name));
  if (missing.length > 0) throw new SignatureError(`The signature must also cover ${missing.join(', ')}.`);
}

/** How much longer the signature would be accepted. */
function remainingMs({ input: [, parameters] }: Signature, clockSkewMs: number): number {
  const created = parameters.get('created');
  const expires = parameters.get('expires') ?? Infinity;
  if (typeof created !== 'number') throw new SignatureError('The signature needs a created parameter.');
  const now = Date.now();
  if (Math.abs(now - created * 1000) > clockSkewMs || typeof expires !== 'number' || expires * 1000 <= now) {
    throw new SignatureError('The signature has expired, or its clock is too far off.');
  }
  return created * 1000 + clockSkewMs - now;
}

function nonceOf({ input: [, parameters] }: Signature): string {
  const nonce = parameters.get('nonce');
  if (typeof nonce === 'string' && nonce !== '' && nonce.length <= MAX_NONCE_LENGTH) return nonce;
  throw new SignatureError(
    `The signature needs a nonce parameter of at most ${MAX_NONCE_LENGTH} characters.`,
  );
}

export function createHmacMethod(
  config: HmacConfig,
  { gateway, policy, name, consumers, log }: AuthContext,
): Method {
  const directory = directoryName(policy, name);
  const logOutage = outageLog(log, 'a signed request was refused because its nonce could not be recorded');

  function signerOf({ input: [, parameters] }: Signature) {
    const keyId = parameters.get('keyid');
    return typeof keyId === 'string' ? consumers.named(directory, keyId) : undefined;
  }

  function isGenuine(signature: Signature, base: string): boolean {
    if ((signature.input[1].get('alg') ?? 'hmac-sha256') !== 'hmac-sha256') return false;
    const keys = signerOf(signature)?.config.hmacKeys ?? [];
    return keys.some(
      (key) => isCurrent(key) && isSignedWith(Buffer.from(key.secret, 'base64'), base, signature),
    );
  }

  async function spendNonce(exchange: Exchange, digest: string, ttlMs: number): Promise<Problem | undefined> {
    const claimed = CLAIMED_NONCES.get(exchange) ?? [];
    const store = chosenStore(config.nonceStore, gateway);
    const claim = store + digest;
    if (claimed.includes(claim)) return undefined;
    try {
      if (!(await claimNonce(store, gateway, digest, Math.ceil(ttlMs)))) return REPLAYED;
    } catch (error) {
      logOutage(error);
      return NO_STORE;
    }
    CLAIMED_NONCES.set(exchange, [...claimed, claim]);
    return undefined;
  }

  async function verify({ exchange, sent }: AuthRequest): Promise<Outcome> {
    const signature = parseSignatures(sent).find(signerOf);
    if (signature === undefined) return WRONG_SIGNATURE;
    const covered = new Set(signature.input[0].map(([component]) => component));
    requireCoverage(covered, exchange, config.requiredHeaders);
    remainingMs(signature, config.clockSkewMs);
    const nonce = nonceOf(signature);

    const { method, scheme, authority, target, bodyLength } = exchange;
    const headers = bodyLength < 0 ? sent : [...sent, 'content-length', String(bodyLength)];
    const base = signatureBase(signature.input, { method, scheme, authority, target, headers });
    // Before the body, so that only a caller who has a key can make the gateway hold one.
    if (!isGenuine(signature, base)) return WRONG_SIGNATURE;
    if (covered.has('content-digest')) {
      const body = exchange.hasBody ? await exchange.bufferBody(config.maxBodyBytes) : NO_BYTES;
      if (body === undefined) return ANSWERED;
      if (!digestMatches(sent, body)) return WRONG_DIGEST;
      // A slow body must outlast neither its key nor, below, the memory of its nonce.
      if (exchange.hasBody && !isGenuine(signature, base)) return WRONG_SIGNATURE;
    }
    const { id, identity } = signerOf(signature)!;
    const ttlMs = remainingMs(signature, config.clockSkewMs) + POD_CLOCK_MARGIN_MS;
    return (await spendNonce(exchange, hash('sha256', `${id} ${nonce}`, 'base64url'), ttlMs)) ?? identity;
  }

  return {
    scheme: 'Signature',
    authenticate(request) {
      const { sent } = request;
      if ((firstHeader(sent, 'signature') ?? firstHeader(sent, 'signature-input')) === undefined)
        return undefined;
      return verify(request).catch((error: unknown) => {
        if (error instanceof SignatureError) return invalidCredentials(error.message);
        throw error;
      });
    },
    removeCredentials: (headers) =>
      removeHeadersWhere(headers, (header) => header === 'signature' || header === 'signature-input'),
  };
}
