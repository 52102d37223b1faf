import type { Match, PathRewrite } from '../../../common/config/routes.ts';
import { prefixKey } from '../match.ts';

export function pathRewriter(
  rewrite: PathRewrite | undefined,
  matches: readonly Match[],
): (path: string) => string {
  if (rewrite === undefined) return (path) => path;
  const value = rewrite.value.startsWith('/') ? rewrite.value : `/${rewrite.value}`;
  if (rewrite.type === 'ReplaceFullPath') return () => value;
  const replacement = value.replace(/\/$/, '');
  const prefixes = matches
    .filter(({ path }) => path.type === 'PathPrefix')
    .map(({ path }) => prefixKey(path.value))
    .sort((a, b) => b.length - a.length);
  return (path) => {
    const matched = prefixes.find((prefix) => path === prefix || path.startsWith(`${prefix}/`));
    return matched === undefined ? path : replacement + path.slice(matched.length) || '/';
  };
}
