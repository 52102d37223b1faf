import { quote } from './problems.ts';

/** An option may tighten TLS, as a minimum version does, so to ignore one would be to skip a check. */
export function tlsOptionsFault(options: Record<string, string> | undefined): string | undefined {
  const [first] = Object.keys(options ?? {}).sort();
  return first === undefined
    ? undefined
    : `Sluice defines no TLS options; remove ${quote(first)} and any others`;
}
