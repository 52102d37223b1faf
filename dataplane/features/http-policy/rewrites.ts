import type { HttpSections, Rewrite } from '../../../common/config/http-policy.ts';
import type { Headers } from '../../http/headers.ts';

const COOKIE_ATTRIBUTE = /;\s*(path|domain)\s*=([^;]*)/gi;

function withoutLastSlash(text: string): string {
  return text.endsWith('/') ? text.slice(0, -1) : text;
}

/** A prefix ends where a segment does, so `http://app` is no prefix of `http://app.example`. */
function replacePrefix(rewrites: readonly Rewrite[], text: string): string | undefined {
  for (const { from, to } of rewrites) {
    const prefix = withoutLastSlash(from);
    const rest = text.slice(prefix.length);
    if (!text.startsWith(prefix) || !/^([/?#]|$)/.test(rest)) continue;
    // To a browser, two slashes at the start name a host.
    if (/^(\/\/|$|[?#])/.test(text) && !prefix.startsWith('//')) continue;
    if (rest === '/' && from.endsWith('/')) return to;
    const rewritten = rest.startsWith('/') ? withoutLastSlash(to) + rest : to + rest;
    return to.startsWith('//') ? rewritten : rewritten.replace(/^\/[/\\\t]+/, '/');
  }
  return undefined;
}

function rewriteCookie(
  cookie: string,
  { rewriteCookiePath = [], rewriteCookieDomain = [] }: HttpSections,
): string {
  return cookie.replace(COOKIE_ATTRIBUTE, (whole, attribute: string, written: string) => {
    const value = written.trim();
    const domain = value.replace(/^\./, '').toLowerCase();
    const rewritten =
      attribute.toLowerCase() === 'path'
        ? replacePrefix(rewriteCookiePath, value)
        : rewriteCookieDomain.find(({ from }) => from === domain)?.to;
    return rewritten === undefined ? whole : rewritten && `; ${attribute}=${rewritten}`;
  });
}

export type Rewrites = Pick<HttpSections, 'rewriteLocation' | 'rewriteCookiePath' | 'rewriteCookieDomain'>;

/** Turns the names that a backend has for itself into those that its clients know. */
export function rewriteReply(headers: Headers, rewrites: Rewrites): void {
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i];
    const value = headers[i + 1]!;
    if (name === 'set-cookie') headers[i + 1] = rewriteCookie(value, rewrites);
    else if (name === 'location' || name === 'content-location')
      headers[i + 1] = replacePrefix(rewrites.rewriteLocation ?? [], value) ?? value;
  }
}
