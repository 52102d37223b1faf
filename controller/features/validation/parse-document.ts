import { createRequire } from 'node:module';
import { DocumentFault, Place } from './place.ts';

// Parsing YAML takes about a hundred times its size in memory.
const MAX_YAML_MIB = 2;
const LONG_INTEGER = /^-?\d{16,400}$/;

const require = createRequire(import.meta.url);

/** Reads JSON or YAML. An integer that a double might round, such as a 64-bit bound, is a bigint. */
export function parseDocument(text: string): Place {
  try {
    return new Place(/[:[,]\s*-?\d{16}/.test(text) ? JSON.parse(text, keepLongIntegers) : JSON.parse(text));
  } catch (error) {
    if (text.length <= MAX_YAML_MIB * 2 ** 20) return new Place(parseYaml(text));
    throw new DocumentFault(
      `A document over ${MAX_YAML_MIB} MiB must be JSON, and this is not: ${firstLine(error)}`,
    );
  }
}

function keepLongIntegers(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === 'number' && LONG_INTEGER.test(context!.source!) ? BigInt(context!.source!) : value;
}

function parseYaml(text: string): unknown {
  const yaml = require('yaml') as typeof import('yaml');
  try {
    return yaml.parse(text, { intAsBigInt: true, merge: true, logLevel: 'error', maxAliasCount: 10_000 });
  } catch (error) {
    throw new DocumentFault(`The document is neither JSON nor YAML: ${firstLine(error)}`);
  }
}

function firstLine(error: unknown): string {
  return (error as Error).message.split('\n')[0]!.replace(/:$/, '').slice(0, 300);
}
