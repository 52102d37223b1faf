import type { Schema } from '../../../../crds/schema.ts';
import type { ObjectMeta } from '../../../objects.ts';
import type { Fault } from '../problem.ts';
import { DNS_LABEL, DNS_NAME, LABEL_VALUE, TIMESTAMP } from './patterns.ts';

export const text: Schema = { type: 'string' };
export const flag: Schema = { type: 'boolean' };
export const integer: Schema = { type: 'integer' };
export const unchecked: Schema = { type: 'object', 'x-kubernetes-preserve-unknown-fields': true };
export const dnsLabel: Schema = { type: 'string', maxLength: 63, pattern: DNS_LABEL };
export const listOf = (items: Schema): Schema => ({ type: 'array', items });
export const mapOf = (values: Schema): Schema => ({ type: 'object', additionalProperties: values });

export function fields(properties: Record<string, Schema>, required: string[] = []): Schema {
  return { type: 'object', properties, required };
}

const timestamp: Schema = { type: 'string', pattern: TIMESTAMP };

const METADATA_FIELDS = {
  name: { type: 'string', maxLength: 253, pattern: DNS_NAME },
  namespace: dnsLabel,
  labels: mapOf({ type: 'string', maxLength: 63, pattern: LABEL_VALUE }),
  annotations: mapOf(text),
  generateName: text,
  uid: text,
  selfLink: text,
  resourceVersion: text,
  generation: integer,
  creationTimestamp: timestamp,
  deletionTimestamp: timestamp,
  deletionGracePeriodSeconds: integer,
  ownerReferences: listOf(unchecked),
  finalizers: listOf(text),
  managedFields: listOf(unchecked),
} satisfies Record<string, Schema>;

/** The schema of a whole object, given the fields that are its kind's own. */
export function objectSchema(own: Record<string, Schema>, required: string[] = [], name?: Schema): Schema {
  const metadata = fields({ ...METADATA_FIELDS, name: name ?? METADATA_FIELDS.name }, ['name']);
  return fields({ apiVersion: text, kind: text, metadata, ...own, status: unchecked }, [
    'metadata',
    ...required,
  ]);
}

const QUALIFIED_NAME = new RegExp(`^(${DNS_NAME.slice(1, -1)}/)?([A-Za-z0-9][-\\w.]{0,61})?[A-Za-z0-9]$`);

/** What a schema cannot say of well-formed metadata. */
export function metadataKeyFaults(metadata: ObjectMeta): Fault[] {
  const message =
    'a key is up to 63 letters, digits, "-", "_" and ".", after an optional example.com/ prefix';
  return (['labels', 'annotations'] as const).flatMap((field) =>
    Object.keys(metadata[field] ?? {})
      .filter((key) => key.length > 317 || !QUALIFIED_NAME.test(field === 'labels' ? key : key.toLowerCase()))
      .map((key) => ({ path: ['metadata', field, key], message })),
  );
}
