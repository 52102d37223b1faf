import { normalisePath } from '../../../common/net/path.ts';
import type { Purge } from '../../../common/config/cache.ts';
import { digest } from '../../../common/digest.ts';
import type { Exchange } from '../../http/exchange.ts';
import { firstHeader, type Headers, joinedHeader } from '../../http/headers.ts';
import { isMethodOverride } from '../../http/methods.ts';

/** What describes the client and not the URL, and would give each client its own entries. */
const PER_CLIENT = new Set(['x-forwarded-for', 'x-request-id']);

/** The URL as the client gave it and as the backend will see it. No part can hold a line break. */
export function urlKey(client: Exchange, upstream: Exchange): string {
  const { headers, authority, path, search } = upstream;
  let key = `${client.scheme}\n${client.host}\n${client.target}\n${authority}\n${path}${search}`;
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i]!;
    if (name === 'forwarded') key += `\n${name}:${headers[i + 1]!.replace(/\b(for|by)=[^;,]*/gi, '')}`;
    if (!name.startsWith('x') || PER_CLIENT.has(name)) continue;
    if (name.startsWith('x-forwarded-') || isMethodOverride(name)) key += `\n${name}:${headers[i + 1]}`;
  }
  return key;
}

function listed(text: string | undefined): string[] {
  return [...new Set(text?.split(/[\s,]+/).filter(Boolean))];
}

export function varyNames(reply: Headers): string[] {
  return listed(joinedHeader(reply, 'vary')?.toLowerCase()).sort();
}

// A label is the digest by which a set of entries is invalidated, so no request's text leaves the proxy.

function urlLabel(host: string, path: string, search: string): string {
  return digest(`url ${host} ${path}${search}`);
}

function pathLabel(path: string, host = '*'): string {
  return digest(`path ${host} ${path}`);
}

function tagLabel(tag: string): string {
  return digest(`tag ${tag}`);
}

/** `path` may have been rewritten by now, and `target` has not. */
function clientPath({ target }: Exchange): string {
  return normalisePath(target.split('?', 1)[0]!)!;
}

export function requestLabels(client: Exchange): string[] {
  const path = clientPath(client);
  return [urlLabel(client.host, path, client.search), pathLabel(path), pathLabel(path, client.host)];
}

export function tagLabels(reply: Headers): string[] {
  const tags = ['cache-tag', 'surrogate-key'].map((name) => joinedHeader(reply, name));
  return listed(tags.join(' ')).map(tagLabel);
}

export function purgeLabels({ paths = [], host, tags = [] }: Purge): string[] {
  return [...paths.map((path) => pathLabel(path, host)), ...tags.map(tagLabel)];
}

/** An unsafe request's own URL, and those of the same host that its reply names. RFC 9111, section 4.4. */
export function changedLabels(client: Exchange, reply: Headers): string[] {
  const { scheme, host, search } = client;
  const path = clientPath(client);
  const labels = [urlLabel(host, path, search)];
  for (const name of ['location', 'content-location']) {
    const reference = firstHeader(reply, name);
    const url = reference === undefined ? null : URL.parse(reference, `${scheme}://${host}${path}`);
    const named = url?.hostname === host ? normalisePath(url.pathname) : undefined;
    if (named !== undefined) labels.push(urlLabel(host, named, url!.search));
  }
  return labels;
}
