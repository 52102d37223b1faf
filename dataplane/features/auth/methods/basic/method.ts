import { hash, timingSafeEqual } from 'node:crypto';
import type { SlowHash } from '../../../../../common/config/auth.ts';
import type { Identity } from '../../../../http/exchange.ts';
import { directoryName, isCurrent } from '../../consumers.ts';
import type { Method, Outcome, AuthContext } from '../../contract.ts';
import { authorizationCarrier } from '../../credentials.ts';
import { invalidCredentials } from '../../refusals.ts';
import { problem } from '../../../../http/problems.ts';
import { HashingBusyError, matchedBefore, matches } from './password-hashing.ts';

const BASE64 = /^[A-Za-z0-9+/]+={0,2}$/;
const MAX_ENCODED_LENGTH = 2048;
const WRONG_PASSWORD = invalidCredentials('The user name or the password is not valid.');
const BUSY = problem(503, 'password_checks_busy', 'Too many passwords are waiting to be checked.');

export function createBasicMethod({ policy, name, consumers }: AuthContext): Method {
  const directory = directoryName(policy, name);
  const carrier = authorizationCarrier('basic');

  /** Who it is, if that can be told without hashing. */
  function recognise(user: string, digest: string): Identity | undefined {
    const member = consumers.named(directory, user);
    const known = member?.config.passwords.some(
      (stored) =>
        isCurrent(stored) &&
        ('sha256' in stored
          ? timingSafeEqual(Buffer.from(stored.sha256), Buffer.from(digest))
          : matchedBefore(stored, digest)),
    );
    return known ? member?.identity : undefined;
  }

  async function check(user: string, hashes: SlowHash[], password: Buffer, digest: string): Promise<Outcome> {
    try {
      for (const stored of hashes) {
        // Looking again sees a revocation that arrived while the hash ran.
        if (await matches(stored, password, digest)) return recognise(user, digest) ?? WRONG_PASSWORD;
      }
      return WRONG_PASSWORD;
    } catch (error) {
      if (error instanceof HashingBusyError) return BUSY;
      throw error;
    }
  }

  return {
    scheme: 'Basic',
    challengeParameters: 'charset="UTF-8"',
    header: carrier.header,
    authenticate({ sent }) {
      const encoded = carrier.read(sent);
      if (encoded === undefined) return undefined;
      if (encoded.length > MAX_ENCODED_LENGTH || !BASE64.test(encoded)) return WRONG_PASSWORD;
      const pair = Buffer.from(encoded, 'base64');
      const colon = pair.indexOf(':');
      if (colon < 0) return WRONG_PASSWORD;
      const user = pair.toString('utf8', 0, colon);
      const password = pair.subarray(colon + 1);
      const digest = hash('sha256', password);
      const identity = recognise(user, digest);
      if (identity !== undefined) return identity;
      const passwords = consumers.named(directory, user)?.config.passwords ?? [];
      const hashes = passwords.flatMap((stored) => ('sha256' in stored || !isCurrent(stored) ? [] : stored));
      return hashes.length === 0 ? WRONG_PASSWORD : check(user, hashes, password, digest);
    },
    removeCredentials: carrier.remove,
  };
}
