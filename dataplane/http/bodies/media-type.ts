import { TOKEN } from '../headers.ts';

export interface MediaType {
  /** `type/subtype`, in lower case. */
  essence: string;
  /** Names are in lower case. */
  parameters: Map<string, string>;
}

const ESSENCE = new RegExp(`^${TOKEN}/${TOKEN}`);
// No escape or `;` inside quotes: parsers that split at `;` would find other parameters there.
const PARAMETER = new RegExp(`^(${TOKEN})=(?:(${TOKEN})|"([^"\\\\]*)")$`);

/** The `; name=value` list of a field. `undefined` if it is malformed or repeats a name. */
export function parseParameters(pieces: readonly string[]): Map<string, string> | undefined {
  const parameters = new Map<string, string>();
  for (const piece of pieces) {
    if (piece.trim() === '') continue;
    const [, name, bare, quoted] = PARAMETER.exec(piece.trim()) ?? [];
    if (name === undefined || parameters.has(name.toLowerCase())) return undefined;
    parameters.set(name.toLowerCase(), bare ?? quoted!);
  }
  return parameters;
}

/** `undefined` for anything but exactly one media type, so pass it every Content-Type field, joined. */
export function parseMediaType(text: string): MediaType | undefined {
  const [first = '', ...rest] = text.split(';');
  const essence = first.trim().toLowerCase();
  const parameters = parseParameters(rest);
  return ESSENCE.exec(essence)?.[0] === essence && parameters ? { essence, parameters } : undefined;
}

export function isJsonType(essence: string): boolean {
  return essence === 'application/json' || essence.endsWith('+json');
}

export function declaresUtf8({ parameters }: MediaType): boolean {
  return /^utf-?8$/i.test(parameters.get('charset') ?? 'utf-8') && !parameters.has('charset*');
}
