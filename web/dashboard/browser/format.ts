const NONE = '–';
const short = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const rounded = new Intl.NumberFormat('en', { maximumFractionDigits: 2 });

export function amount(value: number | null | undefined, unit = ''): string {
  if (value === null || value === undefined) return NONE;
  return (value < 1 ? rounded : short).format(value) + unit;
}

export function whole(value: number | undefined): string {
  return value?.toLocaleString('en') ?? NONE;
}

export function counted(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function duration(ms: number | null | undefined): string {
  return (ms ?? 0) >= 1000 ? amount(ms! / 1000, ' s') : amount(ms, ' ms');
}

export function bytes(count: number | undefined): string {
  const power = Math.min(4, Math.floor(Math.log10(count || 1) / 3));
  return amount(count && count / 1000 ** power, ` ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`);
}

/** `Kind/namespace/name` as its kind and the rest. */
export function splitKey(key: string): [kind: string, name: string] {
  const [kind = '', ...rest] = key.split('/');
  return [kind, rest.filter(Boolean).join('/')];
}

/** The first few, and how many more there are. */
export function few(items: readonly string[], most: number): string[] {
  return items.length > most
    ? [...items.slice(0, most), `and ${whole(items.length - most)} more`]
    : [...items];
}
