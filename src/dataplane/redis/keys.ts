import { hash } from 'node:crypto';

/** Raise the version whenever a key or a stored value changes shape, so that old and new pods never mix them. */
export const KEY_PREFIX = 'sluice:v1';

/** 132 bits of SHA-256. A caller's text, which may be a credential, goes into a key only this way. */
export function digest(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 22);
}
