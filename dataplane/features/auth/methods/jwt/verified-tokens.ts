import type { Identity } from '../../../../http/exchange.ts';
import { BoundedCache } from '../../bounded-cache.ts';

export interface VerifiedToken {
  /** Stands for the whole config of the method that verified it. */
  verifier: string;
  keysVersion: string;
  expiresAt: number;
  identity: Identity;
}

const MAX_VERIFIERS_PER_TOKEN = 4;

/** One for the process, so that its bound holds however many policies there are. */
const tokens = new BoundedCache<VerifiedToken[]>(32 * 1024 * 1024);

export function recall(
  token: string,
  verifier: string,
  keysVersion: string | undefined,
): Identity | undefined {
  const entries = tokens.get(token);
  if (entries === undefined) return undefined;
  for (const entry of entries) {
    if (entry.verifier !== verifier) continue;
    return entry.keysVersion === keysVersion && Date.now() < entry.expiresAt ? entry.identity : undefined;
  }
  return undefined;
}

export function remember(token: string, entry: VerifiedToken): void {
  const others = tokens.get(token)?.filter(({ verifier }) => verifier !== entry.verifier) ?? [];
  const entries = [entry, ...others].slice(0, MAX_VERIFIERS_PER_TOKEN);
  tokens.set(token, entries, entries.length * token.length);
}
