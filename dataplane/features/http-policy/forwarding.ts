import { withCanonicalEscapes } from '../../../common/net/path.ts';
import type { Exchange } from '../../http/exchange.ts';
import { listItems } from '../../http/fields.ts';
import { UNMERGED_PATH, UPGRADE } from '../../http/handling.ts';

/** Each segment with the slashes before it. */
const SEGMENTS = /\/+[^/]*/g;

function merge(path: string): string {
  return path.replace(/\/{2,}/g, '/');
}

/**
 * Puts the client's empty segments back into `path`, as far from its end as no rewrite has changed it.
 * So the result always merges to `path`. It starts with one slash, as a URL parser takes what follows
 * two for a host.
 */
export function unmerge(path: string, clientPath: string): string {
  const sent = withCanonicalEscapes(clientPath).match(SEGMENTS) ?? [];
  const segments = path.match(SEGMENTS) ?? [];
  for (let i = segments.length - 1; i > 0; i--) {
    const original = sent.pop();
    if (original === undefined || merge(original) !== segments[i]) break;
    segments[i] = original;
  }
  return segments.join('');
}

export function keepEmptySegments(exchange: Exchange): void {
  const { path, target } = exchange;
  const clientPath = target.split('?', 1)[0]!;
  if (clientPath.includes('//'))
    UNMERGED_PATH.set(exchange, { merged: path, sent: unmerge(path, clientPath) });
}

/** From here on, every guard takes the request for an upgrade. */
export function allowUpgrade(exchange: Exchange, allowed: readonly string[]): void {
  const { upgrade, connection = '' } = exchange.hopFields ?? {};
  if (upgrade === undefined || exchange.websocket || exchange.version !== '1.1' || exchange.hasBody) return;
  const protocol = upgrade.split(/[ \t]*,[ \t]*/).find((offered) => allowed.includes(offered.toLowerCase()));
  if (protocol === undefined || !listItems(connection).includes('upgrade')) return;
  exchange.websocket = true;
  UPGRADE.set(exchange, protocol);
}
