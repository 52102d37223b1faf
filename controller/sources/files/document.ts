import { fitted } from '../../compile/core/graph/compact.ts';
import { isRecord, type KubeObject } from '../../objects.ts';
import { type Fault, type FieldPath, UnreadableError } from './problem.ts';
import { type Admission, admit } from './validate/admit.ts';
import { type ParsedDocument, parseYaml } from './yaml.ts';

export interface Item extends Admission {
  /** Where it is in its document: nowhere deeper, unless that is a list. */
  at: FieldPath;
  /** A key appears twice, so it may be two objects run together. */
  ambiguous: boolean;
}

const DUPLICATE_KEY = 'this key appears twice; remove one, or put --- between two objects';

/** `kind: List`, a typed list, whose items may leave out their kind, or a bare array. */
export function* unwrap(value: unknown, at: FieldPath): Generator<{ value: unknown; at: FieldPath }> {
  if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) yield* unwrap(item, [...at, index]);
  } else if (isRecord(value) && String(value.kind).endsWith('List') && Array.isArray(value.items ?? [])) {
    const kind = String(value.kind).slice(0, -'List'.length);
    const implied = kind === '' ? {} : { apiVersion: value.apiVersion, kind };
    // A list that lacks `items` may have misspelled it, and must not pass for an empty one.
    if (!('items' in value) && kind === '') yield { value: undefined, at };
    for (const [index, item] of ((value.items ?? []) as unknown[]).entries()) {
      yield* unwrap(isRecord(item) ? { ...implied, ...item } : item, [...at, 'items', index]);
    }
  } else if (value !== null) {
    yield { value, at };
  }
}

/** A longer list may be asked for very many lines, and so keeps its own tree. */
const FEW_ITEMS = 16;
let latest: { text: string; parsed: ParsedDocument } | undefined;

/** Keeps one tree. A WeakRef would keep each until the turn ends, and all problems are placed in one turn. */
function parseAgain(text: string): ParsedDocument {
  if (latest?.text === text) return latest.parsed;
  if (latest === undefined) queueMicrotask(() => (latest = undefined));
  latest = { text, parsed: parseYaml(text) };
  return latest.parsed;
}

/** One document's objects. It depends on the text alone, so it serves for as long as that is unchanged. */
export class ManifestDocument {
  items: readonly Item[] = [];
  error: UnreadableError | undefined;
  readonly #text: string;
  /** A syntax tree is large and only a problem needs it, so it is parsed again once collected. */
  #parsed: WeakRef<ParsedDocument> | undefined;

  private constructor(text: string) {
    this.#text = text;
  }

  static async read(text: string): Promise<ManifestDocument> {
    const document = new ManifestDocument(text);
    try {
      await document.#admit(parseYaml(text));
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error;
      document.error = error;
    }
    return document;
  }

  async #admit({ value: root, duplicates: [duplicate] }: ParsedDocument): Promise<void> {
    const items: Item[] = [];
    let unplaced = duplicate;
    for (const { value, at } of unwrap(root, [])) {
      const admission = await admit(value);
      if (admission === undefined) continue;
      if (unplaced && at.every((part, index) => unplaced?.[index] === part)) {
        const faults: Fault[] = [{ path: unplaced.slice(at.length), message: DUPLICATE_KEY }];
        items.push({ object: admission.object, faults, at, ambiguous: true });
        unplaced = undefined;
      } else {
        items.push({ object: admission.object, faults: admission.faults, at, ambiguous: false });
      }
    }
    if (unplaced)
      items.push({ faults: [{ path: unplaced, message: DUPLICATE_KEY }], at: [], ambiguous: true });
    this.items = fitted(items);
  }

  lineOf(path: FieldPath): number {
    if (this.items.length <= FEW_ITEMS) return parseAgain(this.#text).lineOf(path);
    const parsed = this.#parsed?.deref() ?? parseYaml(this.#text);
    this.#parsed = new WeakRef(parsed);
    return parsed.lineOf(path);
  }
}

export function describeObject({ kind, metadata: { namespace, name } }: KubeObject): string {
  return `${kind} ${namespace === undefined ? '' : `${namespace}/`}${name}`;
}
