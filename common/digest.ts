import { hash } from 'node:crypto';

/** 132 bits of SHA-256. A caller's text, which may be a credential, goes into a shared key only this way. */
export function digest(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 22);
}
