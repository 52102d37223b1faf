import { describe } from '../../../controller/compile/core/store.ts';
import { watchedKind } from '../../../controller/kinds.ts';
import { isRecord, type KubeObject, type ObjectKey, objectKey } from '../../../controller/objects.ts';
import { type Reference, referencesOf } from '../../../controller/sources/kube/references.ts';
import {
  closest,
  type FieldPath,
  type FileProblem,
  quote,
} from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import type { LabelSelector } from '../../../crds/fields/selector.ts';
import { valuesIn } from './comparisons.ts';
import { validObjects, warningAt, writtenLabels } from './served-rules.ts';

/** A reference to an object that the files do not hold. */
export interface Absent extends Reference {
  id: ObjectKey;
  user: KubeObject;
  userKey: ObjectKey;
  at: FieldPath;
  sectionName?: string;
}

function* referencesIn(user: KubeObject): Generator<Omit<Absent, 'id' | 'user' | 'userKey'>> {
  const { namespace = '', labels } = user.metadata;
  const service = user.kind === 'EndpointSlice' && labels?.['kubernetes.io/service-name'];
  if (service) yield { kind: 'Service', namespace, name: service, path: '', at: ['metadata', 'labels'] };
  for (const { value, path: at, field } of valuesIn(user.spec)) {
    const path = at.filter((part) => typeof part === 'string').join('.');
    if (path === 'spec.gatewayClassName')
      yield { kind: 'GatewayClass', namespace: '', name: String(value), path, at };
    if (!/Refs?$/.test(field) || !isRecord(value) || typeof value.name !== 'string') continue;
    const [implied] = referencesOf({ ...user, spec: { [field]: value } });
    const reference = { namespace, ...implied, ...value, path, at } as Absent;
    // A wrong kind or group is a mistake wherever the object is.
    const group = watchedKind(reference.kind)?.group;
    if (group !== undefined && (value.group ?? group) === group) yield reference;
  }
}

export function absentReferences(snapshot: Snapshot): Absent[] {
  const { objects, entries } = snapshot;
  return validObjects(snapshot).flatMap(([userKey, user]) =>
    [...referencesIn(user)].flatMap((reference) => {
      const id = objectKey(reference.kind, reference.namespace, reference.name);
      return objects.has(id) || entries.has(id) ? [] : { ...reference, id, user, userKey };
    }),
  );
}

/** `orders-v1` and `orders-v2`, or `orders` and `orders-db`, are siblings rather than slips. */
function misspelt(word: string, candidates: string[]): string | undefined {
  const shape = (text: string): string => text.replaceAll(/\d+|(?<=-)[a-z]$/g, '#');
  const isSibling = (other: string): boolean =>
    shape(other) === shape(word) || other.startsWith(`${word}-`) || word.startsWith(`${other}-`);
  return closest(
    word,
    candidates.filter((other) => other === word || !isSibling(other)),
  );
}

function likelyObject({ kind, namespace, name }: Absent, keys: ObjectKey[]): ObjectKey | undefined {
  const prefix = objectKey(kind, namespace, '');
  const names = keys.filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length));
  const meant = misspelt(name, names);
  return meant ? prefix + meant : keys.find((key) => key.startsWith(`${kind}/`) && key.endsWith(`/${name}`));
}

function selectorTypos(snapshot: Snapshot, key: ObjectKey, { spec, metadata }: KubeObject): FileProblem[] {
  const { targetSelectors = [] } = (spec ?? {}) as { targetSelectors?: (LabelSelector & { kind: string })[] };
  return targetSelectors.flatMap(({ kind, matchLabels }, index) => {
    const labels = [...snapshot.objects.values()].flatMap(({ object }) =>
      object.kind === kind && object.metadata.namespace === metadata.namespace
        ? writtenLabels(object.metadata.labels)
        : [],
    );
    return writtenLabels(matchLabels).flatMap((label) => {
      const meant = misspelt(label, labels) ?? label;
      const message = `no ${kind} in these files has the label ${quote(label)}; did you mean ${quote(meant)}?`;
      return meant === label
        ? []
        : warningAt(snapshot, key, ['spec', 'targetSelectors', index], 'LikelyTypo', message);
    });
  });
}

/** References that come close to something that the files do hold. */
export function typoWarnings(snapshot: Snapshot, absent: Absent[]): FileProblem[] {
  const keys = [...snapshot.objects.keys()];
  const names = absent.flatMap((reference) => {
    const meant = likelyObject(reference, keys);
    if (meant === undefined) return [];
    const message = `${describe(reference.id)} is not in these files; did you mean ${describe(meant)}?`;
    return warningAt(snapshot, reference.userKey, reference.at, 'LikelyTypo', message);
  });
  return [
    ...names,
    ...validObjects(snapshot).flatMap(([key, object]) => selectorTypos(snapshot, key, object)),
  ];
}
