import { firstHeader, type Headers, joinedHeader } from '../../http/headers.ts';
import type { CallResult } from './scope.ts';

const MISSING_HEADER = 'x-composition-missing';

/** Every call is sent the same values for these, whoever asks. */
const FIXED = new Set(['', 'accept', 'accept-encoding']);

function listed(headers: Headers, name: string): string[] {
  return (joinedHeader(headers, name) ?? '').split(',').map((item) => item.trim().toLowerCase());
}

/** The whole may be kept no longer, and shared no more widely, than any of its parts. */
function cacheControl(parts: readonly CallResult[], personal: boolean): string {
  const directives = parts.flatMap(({ headers }) =>
    [...listed(headers, 'cache-control'), ...listed(headers, 'cdn-cache-control')].map((directive) => {
      const [name, value] = directive.split('=');
      const age = Number(firstHeader(headers, 'age')) || 0;
      return { name, secondsLeft: Math.max(0, Math.floor(Number(value?.replaceAll('"', '')) - age) || 0) };
    }),
  );
  const named = (...names: string[]) => directives.filter(({ name }) => names.includes(name!));
  const unfit = parts.some(({ ok, headers }) => !ok || firstHeader(headers, 'set-cookie') !== undefined);
  if (unfit || named('no-store', 'no-cache').length > 0) return 'no-store';
  const lifetimes = named('max-age', 's-maxage').map(({ secondsLeft }) => secondsLeft);
  return [
    ...(personal || named('private').length > 0 ? ['private'] : []),
    // One part's lifetime is no promise about another, which may state none.
    ...(lifetimes.includes(0) || (lifetimes.length > 0 && parts.every(statesLifetime))
      ? [`max-age=${Math.min(...lifetimes)}`]
      : []),
  ].join(', ');
}

function statesLifetime({ headers }: CallResult): boolean {
  return listed(headers, 'cache-control').some((directive) => directive.startsWith('max-age='));
}

export function replyHeaders(results: ReadonlyMap<string, CallResult>, personal: boolean): Headers {
  const parts = [...results.values()];
  const vary = new Set(parts.flatMap(({ headers }) => listed(headers, 'vary'))).difference(FIXED);
  const fields = {
    'content-type': 'application/json',
    'cache-control': cacheControl(parts, personal),
    vary: [...vary].join(', '),
    [MISSING_HEADER]: [...results].flatMap(([name, { ok }]) => (ok ? [] : name)).join(', '),
  };
  return Object.entries(fields).flatMap((field) => (field[1] === '' ? [] : field));
}
