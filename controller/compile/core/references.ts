import { type ObjectKey, objectKey } from '../../objects.ts';
import { CompileError } from './problems.ts';
import type { References } from './contract.ts';
import { describe, kindOf, notExisting, type Store } from './store.ts';

function own(values: Record<string, string> | null | undefined, key: string): string | undefined {
  return values && Object.hasOwn(values, key) ? values[key] : undefined;
}

/** One value of a Secret or a ConfigMap. */
export function readData(
  store: Store,
  object: ObjectKey,
  key: string,
  reason: string,
  field: string,
): Buffer {
  const kind = kindOf(object) === 'Secret' ? 'Secret' : 'ConfigMap';
  const { spec: content, refusal } = store.all(kind).get(object) ?? {};
  if (refusal !== undefined) throw new CompileError(reason, field, `${describe(object)} ${refusal}`);
  if (!content) throw new CompileError(reason, field, notExisting(object));
  const text = own(content.data, key);
  if (text !== undefined) return Buffer.from(text, kind === 'Secret' ? 'base64' : 'utf8');
  const binary = own(content.binaryData, key);
  if (binary !== undefined) return Buffer.from(binary, 'base64');
  throw new CompileError(reason, field, `${describe(object)} has no key ${key}; add it`);
}

export function referencesIn(store: Store, namespace: string): References {
  const configMapBytes: References['configMapBytes'] = ({ name, key }, field) =>
    readData(store, objectKey('ConfigMap', namespace, name), key, 'ConfigMapNotFound', field);
  return {
    secretValue: ({ name, key }, field) =>
      readData(store, objectKey('Secret', namespace, name), key, 'SecretNotFound', field),
    configMapValue: (reference, field) => configMapBytes(reference, field).toString(),
    configMapBytes,
  };
}
