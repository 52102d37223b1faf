import { isUtf8 } from 'node:buffer';
import { gunzipSync, zstdDecompressSync } from 'node:zlib';
import type { DocumentSpec } from '../../../crds/fields/common.ts';
import { invalid } from './problems.ts';
import type { References } from './contract.ts';

const MAX_DOCUMENT_MIB = 32;

const COMPRESSIONS = [
  { name: 'gzip', magic: '1f8b', inflate: gunzipSync },
  { name: 'zstd', magic: '28b52ffd', inflate: zstdDecompressSync },
];

/** The bytes of the document at `field`, inflated if they are compressed. */
export function readDocument(
  spec: DocumentSpec,
  references: Pick<References, 'configMapBytes'>,
  field: string,
): Buffer {
  if (spec.configMapRef === undefined) return Buffer.from(spec.inline!);
  const at = `${field}.configMapRef`;
  const bytes = references.configMapBytes(spec.configMapRef, at);
  const compression = COMPRESSIONS.find(({ magic }) => bytes.toString('hex', 0, 4).startsWith(magic));
  if (compression === undefined) return bytes;
  try {
    return compression.inflate(bytes, { maxOutputLength: MAX_DOCUMENT_MIB * 2 ** 20 });
  } catch (error) {
    const message =
      (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE'
        ? `The document inflates to more than ${MAX_DOCUMENT_MIB} MiB; divide it`
        : `The document is not whole ${compression.name} data; compress it again`;
    throw invalid(at, message);
  }
}

export function readDocumentText(
  spec: DocumentSpec,
  references: Pick<References, 'configMapBytes'>,
  field: string,
): string {
  const bytes = readDocument(spec, references, field);
  if (!isUtf8(bytes)) throw invalid(field, 'The document is not UTF-8 text; convert it');
  return new TextDecoder().decode(bytes);
}
