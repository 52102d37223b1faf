import type { ErrorPageConfig } from '../../../common/config/http-policy.ts';
import { listItems } from '../../http/fields.ts';
import {
  DIGEST_FIELDS,
  type Headers,
  joinedHeader,
  removeHeadersWhere,
  setHeader,
} from '../../http/headers.ts';
import type { Body } from './body.ts';

export interface ErrorPage extends Omit<ErrorPageConfig, 'body'> {
  body: Body;
  personal: boolean;
}

const OF_THE_BODY = /^(content-(type|encoding|language|location|disposition)|etag|last-modified|trailer)$/;

/** The most specific range that covers the type decides. RFC 9110, section 12.5.1. */
function accepts(accept: string | undefined, contentType: string): boolean {
  if (!accept) return true;
  const essence = contentType.split(';')[0]!.trim().toLowerCase();
  const ranges = listItems(accept).map((item) => item.split(/\s*;\s*/));
  for (const wanted of [essence, essence.replace(/\/.*/, '/*'), '*/*']) {
    const range = ranges.find(([name]) => name === wanted);
    if (range !== undefined) return !range.some((parameter) => /^q=0(\.0*)?$/.test(parameter));
  }
  return false;
}

/** Chooses the page for a reply, and clears `headers` of what described the body that it replaces. */
export function choosePage(
  pages: readonly ErrorPage[],
  status: number,
  source: 'Gateway' | 'Backend',
  accept: string | undefined,
  headers: Headers,
): ErrorPage | undefined {
  const names = [String(status), `${Math.floor(status / 100)}xx`];
  const matching = pages.filter(
    ({ from, statuses }) =>
      (from === 'Any' || from === source) && names.some((name) => statuses.includes(name)),
  );
  if (matching.length === 0) return undefined;
  const vary = joinedHeader(headers, 'vary');
  if (vary === undefined) headers.push('vary', 'Accept');
  else if (!listItems(vary).includes('accept')) setHeader(headers, 'vary', `${vary}, Accept`);
  const page = matching.find(({ body }) => accepts(accept, body.contentType));
  if (page) removeHeadersWhere(headers, (name) => OF_THE_BODY.test(name) || DIGEST_FIELDS.includes(name));
  return page;
}
