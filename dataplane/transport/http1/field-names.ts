const LOWER_CASE_BIT = 0x20;

const COMMON_NAMES = `accept accept-encoding accept-language authorization cache-control connection
  content-encoding content-length content-type cookie date etag host keep-alive last-modified location
  origin referer server set-cookie traceparent transfer-encoding user-agent vary x-forwarded-for
  x-forwarded-host x-forwarded-proto x-request-id`.split(/\s+/);

function slotOf(length: number, first: number, last: number): number {
  return ((length << 5) + (first & 0x1f) + 11 * (last & 0x1f)) & 0x3ff;
}

const SLOTS = Array.from({ length: 0x400 }, () => '');
// As a property's key each name is interned, so that it compares with a literal by address.
for (const name of Object.keys(Object.fromEntries(COMMON_NAMES.map((each) => [each, true]))))
  SLOTS[slotOf(name.length, name.charCodeAt(0), name.charCodeAt(name.length - 1))] = name;

/** A token of the text in lower case. A common name costs no new string. */
export function fieldName(text: string, start: number, end: number): string {
  const length = end - start;
  const common = SLOTS[slotOf(length, text.charCodeAt(start), text.charCodeAt(end - 1))]!;
  let equal = common.length === length;
  for (let i = 0; equal && i < length; i++)
    equal = (text.charCodeAt(start + i) | LOWER_CASE_BIT) === common.charCodeAt(i);
  return equal ? common : text.slice(start, end).toLowerCase();
}
