import { realpath } from 'node:fs/promises';
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { parseDocument } from '../../../controller/features/validation/parse-document.ts';
import { DocumentFault } from '../../../controller/features/validation/place.ts';
import { InputError } from '../input-error.ts';
import { readText } from '../inventory/files.ts';

const MAX_FILES = 10_000;
const MAX_MIB = 32;
const BUNDLED = 'x-bundled';
const LOCAL_FILE = /^(?![a-z][-+.a-z\d]*:|\/).*\.(json|ya?ml)$/is;

type Members = Record<string, unknown>;

interface Part {
  value: unknown;
  /** Where it is in the bundle. */
  pointer: string;
}

export interface Bundle {
  text: string;
  /** The files that could not be used. What needs them is closed. */
  warnings: string[];
}

const step = (key: string): string =>
  encodeURIComponent(key.toWellFormed().replaceAll('~', '~0').replaceAll('/', '~1'));

/** Each object and list once, however many aliases lead to it, with its pointer. */
function objectsIn(root: unknown): Map<Members, string> {
  const found = new Map<Members, string>();
  const visit = (value: unknown, pointer: () => string): void => {
    if (typeof value === 'object' && value !== null && !found.has(value as Members))
      found.set(value as Members, pointer());
  };
  visit(root, () => '');
  for (const [object, pointer] of found) {
    for (const [key, inner] of Object.entries(object)) visit(inner, () => `${pointer}/${step(key)}`);
  }
  return found;
}

function pointerTo({ value }: Part, fragment: string): string | undefined {
  if (fragment === '' || fragment.startsWith('/')) return fragment;
  return objectsIn(value)
    .entries()
    .find(([object]) => (object.$anchor ?? object.$dynamicAnchor) === fragment)?.[1];
}

function isInside(folder: string, file: string): boolean {
  const path = relative(folder, file);
  return path.split(sep)[0] !== '..' && !isAbsolute(path);
}

function toJsonText(document: unknown): string {
  let size = 0;
  try {
    return JSON.stringify(document, (key, value: unknown) => {
      size += key.length + (typeof value === 'string' ? value.length : 1);
      if (size > MAX_MIB * 2 ** 20) throw new RangeError('too large');
      return typeof value === 'bigint'
        ? (JSON as unknown as { rawJSON(text: string): unknown }).rawJSON(String(value))
        : value;
    });
  } catch {
    throw new InputError(
      `with their aliases expanded, the files are over ${MAX_MIB} MiB; divide the description`,
    );
  }
}

/** Puts the files that a description refers to into it. One that refers to none keeps its text. */
export async function bundle(file: string, text: string): Promise<Bundle> {
  const document = parseDocument(text).object().value as Members;
  // A pipe has no real path.
  const main = await realpath(file).catch(() => resolve(file));
  // The bundle is published, so a stranger's description must not gather files from all over the disk.
  const folders = [dirname(main), await realpath('.')];
  const parts = new Map<string, Part>([[main, { value: document, pointer: '' }]]);
  const bundled: Members = { ...(document[BUNDLED] as Members | undefined) };
  const warnings = new Set<string>();
  let size = text.length;

  async function load(from: string, address: string): Promise<Part | string> {
    const wanted = resolve(
      dirname(from),
      address.replaceAll(/(%[\da-f]{2})+/gi, (escaped) =>
        Buffer.from(escaped.replaceAll('%', ''), 'hex').toString(),
      ),
    );
    const path = await realpath(wanted).catch(() => undefined);
    if (path === undefined) return `${wanted} does not exist.`;
    if (parts.has(path)) return parts.get(path)!;
    if (!folders.some((folder) => isInside(folder, path))) {
      return `${path} was not read, as it is outside the description's folder; run the command in a folder that holds both.`;
    }
    const content = await readText(path);
    if (parts.size >= MAX_FILES || (size += content.length) > MAX_MIB * 2 ** 20) {
      throw new InputError(`the description has more than ${MAX_FILES} files or ${MAX_MIB} MiB; divide it`);
    }
    let key = relative(dirname(main), path).replaceAll(sep, '/');
    while (Object.hasOwn(bundled, key)) key += '_';
    try {
      bundled[key] = parseDocument(content).value;
    } catch (error) {
      throw error instanceof DocumentFault ? new InputError(`${path}: ${error.message}`) : error;
    }
    return parts.set(path, { value: bundled[key], pointer: `/${BUNDLED}/${step(key)}` }).get(path)!;
  }

  // Loading a part adds it to the map.
  for (const [path, part] of parts) {
    for (const object of objectsIn(part.value).keys()) {
      if (typeof object.$ref !== 'string') continue;
      const [address = '', fragment = ''] = object.$ref.split('#');
      if (address === '' ? path === main : !LOCAL_FILE.test(address)) continue;
      const target = address === '' ? part : await load(path, address);
      if (typeof target === 'string') {
        warnings.add(target);
      } else {
        const pointer = pointerTo(target, fragment);
        object.$ref = `#${target.pointer}${pointer ?? `/${fragment}`}`;
      }
    }
  }
  return {
    text: parts.size === 1 ? text : toJsonText({ ...document, [BUNDLED]: bundled }),
    warnings: [...warnings],
  };
}
