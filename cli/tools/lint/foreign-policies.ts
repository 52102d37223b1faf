import { describe } from '../../../controller/compile/core/store.ts';
import { isRecord, type KubeObject, type ObjectKey, objectKey } from '../../../controller/objects.ts';
import type { Compilation } from '../../../controller/sources/files/compilation.ts';
import { unwrap } from '../../../controller/sources/files/document.ts';
import {
  type FieldPath,
  type FileProblem,
  formatPath,
  UnreadableError,
} from '../../../controller/sources/files/problem.ts';
import type { Reading } from '../../../controller/sources/files/reader.ts';
import { STDIN } from '../../../controller/sources/files/scan.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import { splitDocuments } from '../../../controller/sources/files/split.ts';
import { identify } from '../../../controller/sources/files/validate/identify.ts';
import { parseYaml } from '../../../controller/sources/files/yaml.ts';
import { GATEWAY_API_GROUP } from '../../../crds/names.ts';
import { type LabelSelector, matchesSelector } from '../../../crds/fields/selector.ts';
import { resourcesOf, warningAt } from './served-rules.ts';

const TARGET_FIELDS = ['targetRef', 'targetRefs', 'targetSelectors'];
/** These act through DNS and certificates, so they work with any gateway. */
const WORKS_ANYWHERE = /^kuadrant\.io\/\w+ (DNS|TLS)Policy$/;
const KONG_PLUGINS = 'konghq.com/plugins';

interface Foreign {
  object: Record<string, unknown>;
  file: string;
  lineOf(path: FieldPath): number;
}

/** A proxy has no use for other projects' objects, so the reader keeps none and they are parsed again. */
function* foreignObjects({ files }: Reading): Generator<Foreign> {
  for (const [path, file] of files) {
    for (const { text, linesBefore } of splitDocuments(file.text)) {
      if (!TARGET_FIELDS.some((field) => text.includes(field))) continue;
      try {
        const parsed = parseYaml(text);
        for (const { value: object, at } of unwrap(parsed.value, [])) {
          if (!isRecord(object) || identify(object).is !== 'unrelated') continue;
          const lineOf = (field: FieldPath): number => linesBefore + parsed.lineOf([...at, ...field]);
          yield { object, file: path === STDIN ? '<stdin>' : path, lineOf };
        }
      } catch (error) {
        if (!(error instanceof UnreadableError)) throw error;
      }
    }
  }
}

/** Our Gateways, and their ListenerSets and routes. */
function servedObjects({ objects }: Snapshot, compilation: Compilation): Map<ObjectKey, KubeObject> {
  const routes = resourcesOf(compilation).flatMap(({ type, id }) =>
    type === 'httpRoute' || type === 'streamRoute' ? id : [],
  );
  const owners = [...compilation.reports.keys()].filter((key) => /^(Gateway|ListenerSet)\//.test(key));
  return new Map([...owners, ...routes].map((key) => [key, objects.get(key)!.object]));
}

/** Nothing has validated a foreign object, so its selector may have any shape. */
function isSelector({ matchLabels, matchExpressions = [] }: Record<string, unknown>): boolean {
  const isTest = (each: unknown): boolean =>
    isRecord(each) && (each.values === undefined || Array.isArray(each.values));
  return (
    (matchLabels === undefined || isRecord(matchLabels)) &&
    Array.isArray(matchExpressions) &&
    matchExpressions.every(isTest)
  );
}

function targetOf(ref: unknown, home: string, served: Map<ObjectKey, KubeObject>): ObjectKey | undefined {
  if (!isRecord(ref) || (ref.group || GATEWAY_API_GROUP) !== GATEWAY_API_GROUP) return undefined;
  const prefix = objectKey(String(ref.kind), String(ref.namespace ?? home), '');
  if (typeof ref.name === 'string') return served.has(prefix + ref.name) ? prefix + ref.name : undefined;
  if (!isSelector(ref)) return undefined;
  return served
    .entries()
    .find(
      ([key, { metadata }]) =>
        key.startsWith(prefix) && matchesSelector(ref as LabelSelector, metadata.labels),
    )?.[0];
}

export function foreignPolicyWarnings(
  snapshot: Snapshot,
  compilation: Compilation,
  reading: Reading,
): FileProblem[] {
  const served = servedObjects(snapshot, compilation);
  const reason = 'ForeignPolicy';
  const policies = [...foreignObjects(reading)].flatMap(({ object, file, lineOf }) => {
    const { apiVersion, kind, metadata, spec } = object;
    if (!isRecord(spec) || !isRecord(metadata) || WORKS_ANYWHERE.test(`${apiVersion} ${kind}`)) return [];
    const namespace = String(metadata.namespace || 'default');
    return TARGET_FIELDS.flatMap((name) => {
      const targets = [spec[name]].flat().flatMap((ref) => targetOf(ref, namespace, served) ?? []);
      if (targets.length === 0) return [];
      const path = ['spec', name];
      const message = `Sluice does not read ${apiVersion}, so this guards nothing and changes nothing where Sluice serves ${targets.map(describe).join(', ')}; write it as one of Sluice's policies`;
      return {
        file,
        line: lineOf(path),
        object: `${kind} ${namespace}/${metadata.name}`,
        field: formatPath(path),
        reason,
        message,
      };
    });
  });
  const annotated = [...served].flatMap(([key, { metadata }]) => {
    if (!metadata.annotations?.[KONG_PLUGINS]) return [];
    const message =
      "Sluice does not run Kong's plugins, so this guards nothing here; write them as Sluice's policies";
    return warningAt(snapshot, key, ['metadata', 'annotations', KONG_PLUGINS], reason, message);
  });
  return [...policies, ...annotated];
}
