import type { Exchange } from './exchange.ts';

/** What the gateway adds to the tag of a reply that it has compressed. The group is the coding. */
export const ETAG_MARK = /-sluice-(gzip|br|zstd)(?=[",\s]|$)/g;

/** Gives a write's conditions the backend's own tags. The read may have gone through another rule. */
export function unmarkWrite({ method, headers }: Exchange): void {
  if (method === 'GET' || method === 'HEAD') return;
  for (let i = 0; i < headers.length; i += 2) {
    const name = headers[i];
    if (name === 'if-match' || name === 'if-none-match' || name === 'if')
      headers[i + 1] = headers[i + 1]!.replace(ETAG_MARK, '');
  }
}
