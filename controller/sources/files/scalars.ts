import type { Scalar } from 'yaml';

const TAG = 'tag:yaml.org,2002:';
const TYPED_TAGS = new Set(['null', 'bool', 'int', 'float'].map((name) => TAG + name));

function numberFrom(text: string): number | undefined {
  if (!/^[-+.\d]/.test(text)) return undefined;
  const digits = text.replaceAll('_', '').replace(/^[-+]/, '');
  const sign = text.startsWith('-') ? -1 : 1;
  if (/^0[0-7]+$/.test(digits)) return sign * Number.parseInt(digits, 8);
  const isNumber = /^(0x[\da-f]+|0o[0-7]+|0b[01]+|(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?)$/i.test(digits);
  return isNumber && Number.isFinite(Number(digits)) ? sign * Number(digits) : undefined;
}

/** A scalar as kubectl reads it: `yes` and `off` are booleans, `0755` is octal, and dates stay text. */
export function scalarValue({ value, type, tag }: Scalar): unknown {
  const text = String(value ?? '');
  if (tag === `${TAG}binary`) return Buffer.from(text, 'base64').toString();
  if (tag === undefined ? type !== 'PLAIN' : !TYPED_TAGS.has(tag)) return text;
  if (/^(|~|null|Null|NULL)$/.test(text)) return null;
  if (/^(y|Y|yes|Yes|YES|on|On|ON|true|True|TRUE)$/.test(text)) return true;
  if (/^(n|N|no|No|NO|off|Off|OFF|false|False|FALSE)$/.test(text)) return false;
  return numberFrom(text) ?? text;
}
