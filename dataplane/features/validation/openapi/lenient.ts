import type { JsonValue } from '../../../http/bodies/json.ts';
import type { Shape } from './shape.ts';

// The spellings are those that Pydantic, and so FastAPI, takes.
const TRUE = /^(?:true|t|yes|y|on|1)$/i;
const FALSE = /^(?:false|f|no|n|off|0)$/i;
const NUMBER = /^(?:\+|(-))?(?=\.?\d)(\d*)(?:\.(\d*))?(e[+-]?\d+)?$/i;
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[t _](\d\d:\d\d)(:\d\d(?:\.\d+)?)?(z|[+-]\d\d:?\d\d)?)?$/i;
const BARE_UUID = /^([\da-f]{8})([\da-f]{4})([\da-f]{4})([\da-f]{4})([\da-f]{12})$/i;
const MAX_SPELLING_LENGTH = 400;

/** Gives the standard spelling of a value of this shape, or the text as it is. */
export function respell({ types, formats }: Shape, text: string, preferText: boolean): string {
  if (text.length > MAX_SPELLING_LENGTH) return text;
  if (!(preferText && types.has('string'))) {
    const number = (types.has('number') || types.has('integer')) && respellNumber(text);
    if (number) return number;
    if (types.has('boolean') && (TRUE.test(text) || FALSE.test(text))) return String(TRUE.test(text));
  }
  const time = formats.has('date-time') && !formats.has('date') && DATE_TIME.exec(text);
  if (time) {
    const [, date, minutes = '00:00', seconds = ':00', zone = 'Z'] = time;
    return `${date}T${minutes}${seconds}${zone.replace(/(\d\d)(\d\d)/, '$1:$2')}`;
  }
  return formats.has('uuid') ? text.replace(BARE_UUID, '$1-$2-$3-$4-$5') : text;
}

function respellNumber(text: string): string | undefined {
  const match = NUMBER.exec(text.trim().replace(/(?<=\d)_(?=\d)/g, ''));
  if (!match) return undefined;
  const [, sign = '', whole = '', fraction = '', exponent = ''] = match;
  return `${sign}${whole.replace(/^0+/, '') || '0'}${/[1-9]/.test(fraction) ? `.${fraction}` : ''}${exponent}`;
}

/** Reads `"5"` as a number, and `"yes"` or `1` as a boolean, where the schema wants one. */
export function coerce(shape: Shape, value: JsonValue): JsonValue {
  if (typeof value === 'string') return shape.scalar(value, true);
  if (Array.isArray(value)) return value.map((item) => coerce(shape.item, item));
  if (value instanceof Map) {
    return new Map(Array.from(value, ([key, member]) => [key, coerce(shape.property(key), member)]));
  }
  const { types } = shape;
  const wantsBoolean = types.has('boolean') && !types.has('number') && !types.has('integer');
  return wantsBoolean && (value === 0 || value === 1) ? value === 1 : value;
}
