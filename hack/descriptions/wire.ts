// Writes values as a client does, by OpenAPI's styles. Each gives `undefined` for what its style cannot carry.
import { isObject, type Members, members } from './judge.ts';

export type Pairs = [string, string][];

const DELIMITERS: Members = { spaceDelimited: ' ', pipeDelimited: '|' };

const isScalar = (value: unknown): boolean => value !== null && typeof value !== 'object';

function joined(value: unknown, delimiter: string): string | undefined {
  if (isScalar(value)) return String(value);
  const pieces: unknown[] = isObject(value)
    ? Object.entries(value).flat()
    : Array.isArray(value)
      ? value
      : [];
  const fits =
    pieces.length > 0 &&
    pieces.every((piece) => isScalar(piece) && piece !== '' && !String(piece).includes(delimiter));
  return fits ? pieces.join(delimiter) : undefined;
}

function all(parts: (Pairs | undefined)[]): Pairs | undefined {
  return parts.length === 0 || parts.includes(undefined) ? undefined : (parts as Pairs[]).flat();
}

function bracketed(name: string, value: unknown): Pairs | undefined {
  if (isScalar(value)) return [[name, String(value)]];
  return all(Object.entries(value ?? {}).map(([key, inner]) => bracketed(`${name}[${key}]`, inner)));
}

export function pairsOf(name: string, value: unknown, { style, explode }: Members): Pairs | undefined {
  if (style === 'deepObject') return bracketed(name, value);
  if (isScalar(value) || !(explode ?? (style ?? 'form') === 'form')) {
    const text = joined(value, String(DELIMITERS[String(style)] ?? ','));
    return text === undefined ? undefined : [[name, text]];
  }
  return all(
    Object.entries(value ?? {}).map(([key, inner]) =>
      isScalar(inner) ? [[isObject(value) ? key : name, String(inner)]] : undefined,
    ),
  );
}

export function parameterPairs(parameter: Members, value: unknown): Pairs | undefined {
  const name = String(parameter.name);
  if (/json/.test(Object.keys(members(parameter.content))[0] ?? '')) return [[name, JSON.stringify(value)]];
  if (parameter.in === 'query' || parameter.in === 'cookie') return pairsOf(name, value, parameter);
  const text = joined(value, ',');
  if (!text || (parameter.style ?? 'simple') !== 'simple' || (parameter.explode && isObject(value)))
    return undefined;
  return parameter.in === 'header' && !/^[!-~]([ -~]*[!-~])?$/.test(text) ? undefined : [[name, text]];
}

function formPairs(value: unknown, encoding: Members, multipart: boolean): Pairs | undefined {
  return all(
    Object.entries(members(value)).map(([name, field]) => {
      const how = members(encoding[name]);
      if (how.style !== undefined || (how.explode !== undefined && !multipart))
        return pairsOf(name, field, how);
      // With no style, an object is JSON.
      const items = [field].flat().map((item: unknown) => (isObject(item) ? JSON.stringify(item) : item));
      return pairsOf(name, items, {});
    }),
  );
}

export function bodyOf(
  range: string,
  value: unknown,
  encoding: Members,
): { type: string; text: string } | undefined {
  const type = range.includes('*')
    ? range
        .replace(/^(\*|application)\/\*/, 'application/json')
        .replace('json+json', 'json')
        .replace('*', 'plain')
    : range;
  if (/[/+]json\s*(;|$)/i.test(type)) return { type, text: JSON.stringify(value) };
  if (type.startsWith('application/x-www-form-urlencoded')) {
    const pairs = formPairs(value, encoding, false);
    return pairs && { type, text: String(new URLSearchParams(pairs)) };
  }
  if (type.startsWith('multipart/form-data')) {
    const parts = formPairs(value, encoding, true)?.map(
      ([name, text]) => `--part\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${text}\r\n`,
    );
    return parts && { type: 'multipart/form-data; boundary=part', text: `${parts.join('')}--part--\r\n` };
  }
  return typeof value === 'string' && value !== '' && !/xml|yaml/.test(type)
    ? { type, text: value }
    : undefined;
}
