import { createRequire } from 'node:module';
import type { ScalarTagDefinition } from 'js-yaml';
import { DocumentFault, Place } from './place.ts';

// `yaml` is the more forgiving parser, but takes a hundred times a document's size in memory.
const SMALL_YAML_BYTES = 2 * 2 ** 20;
const MAX_YAML_MIB = 16;
// Each key and each item needs one of these marks, and `js-yaml` takes memory by their number.
const ENTRY_MARK = /[,[{]|[:?-](?=\s)/g;
const MAX_YAML_ENTRIES = 1_000_000;
const LONG_INTEGER = /^-?\d{16,400}$/;

const require = createRequire(import.meta.url);

/** Reads JSON or YAML. An integer that a double might round, such as a 64-bit bound, is a bigint. */
export function parseDocument(text: string): Place {
  try {
    return new Place(/[:[,]\s*-?\d{16}/.test(text) ? JSON.parse(text, keepLongIntegers) : JSON.parse(text));
  } catch (error) {
    if (text.length <= SMALL_YAML_BYTES || fitsAsYaml(text)) return new Place(parseYaml(text));
    throw new DocumentFault(
      `A document over ${MAX_YAML_MIB} MiB or ${MAX_YAML_ENTRIES} entries must be JSON, and this is not: ${firstLine(error)}`,
    );
  }
}

function keepLongIntegers(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === 'number' && LONG_INTEGER.test(context!.source!) ? BigInt(context!.source!) : value;
}

function fitsAsYaml(text: string): boolean {
  return (
    text.length <= MAX_YAML_MIB * 2 ** 20 && text.matchAll(ENTRY_MARK).drop(MAX_YAML_ENTRIES).next().done!
  );
}

function parseLargeYaml(text: string): unknown {
  const { CORE_SCHEMA, intCoreTag, load, mergeTag } = require('js-yaml') as typeof import('js-yaml');
  const integers: ScalarTagDefinition = {
    ...intCoreTag,
    resolve: (source, ...rest) =>
      LONG_INTEGER.test(source) ? BigInt(source) : intCoreTag.resolve(source, ...rest),
  };
  return load(text, {
    schema: CORE_SCHEMA.withTags(mergeTag, integers),
    maxDepth: 256,
    maxTotalMergeKeys: MAX_YAML_ENTRIES,
  });
}

function parseYaml(text: string): unknown {
  try {
    if (text.length > SMALL_YAML_BYTES) return parseLargeYaml(text);
    const yaml = require('yaml') as typeof import('yaml');
    return yaml.parse(text, { intAsBigInt: true, merge: true, logLevel: 'error', maxAliasCount: 10_000 });
  } catch (error) {
    throw new DocumentFault(`The document is neither JSON nor YAML: ${firstLine(error)}`);
  }
}

function firstLine(error: unknown): string {
  return (error as Error).message.split('\n')[0]!.replace(/:$/, '').slice(0, 300);
}
