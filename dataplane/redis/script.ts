import { hash } from 'node:crypto';

export interface Script {
  source: string;
  /** How Redis knows it. */
  sha1: string;
}

export function luaScript(source: string): Script {
  return { source, sha1: hash('sha1', source) };
}
