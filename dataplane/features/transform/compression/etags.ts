import type { ContentCoding } from '../../../../common/config/transform.ts';
import { ETAG_MARK } from '../../../http/etag-marks.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { firstHeader, type Headers, setHeader } from '../../../http/headers.ts';

// A compressed reply's tag gets a suffix, which comes off again in a request's conditions. Making the tag
// weak instead could not be undone: OData and FHIR backends expect their own weak tags in `If-Match`.

function marked(etag: string, coding: ContentCoding): string {
  return etag.startsWith('W/') ? etag : etag.replace(/"?$/, `-sluice-${coding}$&`);
}

export function markEtag(reply: Headers, coding: ContentCoding): void {
  const etag = firstHeader(reply, 'etag');
  if (etag !== undefined) setHeader(reply, 'etag', marked(etag, coding));
}

/** A 304 must name the copy that the client holds, by the tag in its `If-None-Match`. */
export function restoreHeldEtag(reply: Headers, held: string, coding: ContentCoding): void {
  const etag = firstHeader(reply, 'etag');
  const form = etag && [marked(etag, coding), `W/${etag}`].find((each) => held.includes(each));
  if (form) setHeader(reply, 'etag', form);
}

/** `coding` is the one that the reply may get. */
export function unmarkRead({ method, headers }: Exchange, coding: ContentCoding | undefined): void {
  if (method !== 'GET' && method !== 'HEAD') return;
  for (let i = 0; i < headers.length; i += 2) {
    const value = headers[i + 1]!;
    if (headers[i] === 'if-none-match')
      headers[i + 1] = value.replace(ETAG_MARK, (mark, of) => (of === coding ? '' : mark));
    // A range is of the uncompressed bytes, and must not be joined to a part of the compressed ones.
    else if (headers[i] === 'if-match' && firstHeader(headers, 'range') === undefined)
      headers[i + 1] = value.replace(ETAG_MARK, '');
  }
}
