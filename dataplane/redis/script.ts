import { hash } from 'node:crypto';

export interface Script {
  source: string;
  /** How Redis knows it. */
  sha1: string;
}

export function luaScript(source: string): Script {
  return { source, sha1: hash('sha1', source) };
}

/** Raise the version whenever a key or a stored value changes shape, so that old and new pods never mix them. */
export const KEY_PREFIX = 'sluice:v1';
