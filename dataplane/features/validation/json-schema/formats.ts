import { isIPv4, isIPv6 } from 'node:net';

// No expression here repeats a group or has two ways to match a character, so none can backtrack far.
const DATE = /^(\d{4})-(\d\d)-(\d\d)$/;
const TIME = /^([01]\d|2[0-3]):[0-5]\d:([0-5]\d|60)(\.\d+)?(z|[+-]([01]\d|2[0-3]):[0-5]\d)$/i;
const DURATION = /^P(?!$)(\d+W|(\d+Y)?(\d+M)?(\d+D)?(T(?!$)(\d+H)?(\d+M)?(\d+S)?)?)$/;
const UUID = /^[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-[\da-f]{4}-[\da-f]{12}$/i;
const LABEL = /^(?!-)[a-z\d-]{1,63}(?<!-)$/i;
const ATOM = /^[\w!#$%&'*+/=?^`{|}~-]+$/;
const NOT_IN_URI = /[^\w\-.~:/?#[\]@!$&'()*+,;=%]|%(?![\da-f]{2})/i;
const SCHEME = /^[a-z][a-z\d+.-]*:/i;

function isDate(text: string): boolean {
  const [, year = 0, month = 0, day = 0] = DATE.exec(text)?.map(Number) ?? [];
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return day >= 1 && day <= ([31, leap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1] ?? 0);
}

function isHostname(text: string): boolean {
  return text.length <= 253 && text.split('.').every((label) => LABEL.test(label));
}

function isEmail(text: string): boolean {
  const at = text.indexOf('@');
  if (at < 1 || at > 64 || !isHostname(text.slice(at + 1))) return false;
  return text
    .slice(0, at)
    .split('.')
    .every((atom) => ATOM.test(atom));
}

/** The formats that are checked. Any other is an annotation. */
export const FORMATS = new Map<string, (text: string) => boolean>([
  ['date', isDate],
  ['time', (text) => TIME.test(text)],
  ['date-time', (text) => isDate(text.slice(0, 10)) && /^.{10}t/i.test(text) && TIME.test(text.slice(11))],
  ['duration', (text) => text.length <= 100 && DURATION.test(text)],
  ['email', isEmail],
  ['hostname', isHostname],
  ['ipv4', isIPv4],
  ['ipv6', (text) => text.length <= 45 && !text.includes('%') && isIPv6(text)],
  ['uri', (text) => SCHEME.test(text) && !NOT_IN_URI.test(text)],
  ['uri-reference', (text) => !NOT_IN_URI.test(text)],
  ['uuid', (text) => UUID.test(text)],
  ['byte', (text) => text.length % 4 === 0 && !/[^a-z\d+/]/i.test(text.replace(/==?$/, ''))],
]);
