import type { AllowedNamespaces } from '../../../controller/compile/core/api/gateways.ts';
import { watchedKind } from '../../../controller/kinds.ts';
import { isRecord, keyOf, type KubeObject } from '../../../controller/objects.ts';
import { DEFAULT_CLASS, type Snapshot } from '../../../controller/sources/files/snapshot.ts';
import type { FieldPath } from '../../../controller/sources/files/problem.ts';
import { CONTROLLER_NAME, GATEWAY_API_GROUP } from '../../../crds/names.ts';
import { contentFor } from '../dry-run/stand-in-objects.ts';
import type { Absent } from './absent.ts';
import { valuesIn } from './comparisons.ts';
import { standInContent } from '../../../controller/admission/validate.ts';

const EVERYONE = { namespaces: { from: 'All' } };
const PROTOCOLS: Record<string, object> = {
  TLSRoute: { protocol: 'TLS', tls: { mode: 'Passthrough' } },
  TCPRoute: { protocol: 'TCP' },
  UDPRoute: { protocol: 'UDP' },
};
const DOCUMENT = /^spec\.(openAPI|jsonSchema)\.configMapRef$/;
/** Above the ports that a ListenerSet in the files is likely to have. */
const FIRST_PORT = 50_000;

/** A Gateway with no listener of its own is not accepted. */
const ANY_LISTENER = { name: 'any', protocol: 'HTTP', port: FIRST_PORT, allowedRoutes: EVERYONE };

function object(kind: string, namespace: string, name: string, content: object): KubeObject {
  const { group } = watchedKind(kind)!;
  return {
    apiVersion: group ? `${group}/v1` : 'v1',
    kind,
    metadata: { name, generation: 1, ...(namespace && { namespace }) },
    ...content,
  };
}

function gateway(namespace: string, name: string, spec: object): KubeObject {
  const open = { gatewayClassName: DEFAULT_CLASS, allowedListeners: EVERYONE, listeners: [ANY_LISTENER] };
  return object('Gateway', namespace, name, { spec: { ...open, ...spec } });
}

function listenerName({ sectionName, port, user }: Absent): string {
  return (
    sectionName ??
    (port ? `port-${port}` : `any${user.kind in PROTOCOLS ? `-${user.kind.toLowerCase()}` : ''}`)
  );
}

/** Has every listener that is asked of it, each on a port of its own so that none conflict. */
function parent(uses: Absent[]): KubeObject[] {
  const { kind, namespace, name } = uses[0]!;
  const listeners = [...Map.groupBy(uses, listenerName)].map(([section, users], index) => ({
    ...ANY_LISTENER,
    ...users.map(({ user }) => PROTOCOLS[user.kind]).find(Boolean),
    name: section,
    port: FIRST_PORT + 1 + index,
  }));
  if (kind === 'Gateway') return [gateway(namespace, name, { listeners })];
  const parentRef = { group: GATEWAY_API_GROUP, kind: 'Gateway', name: `parent-of-${name}` };
  return [
    gateway(namespace, parentRef.name, {}),
    object(kind, namespace, name, { spec: { parentRef, listeners } }),
  ];
}

async function standInsFor(uses: Absent[]): Promise<KubeObject[]> {
  const { kind, namespace, name } = uses[0]!;
  if (kind === 'Gateway' || kind === 'ListenerSet') return parent(uses);
  if (kind === 'GatewayClass') return [object(kind, '', name, { spec: { controllerName: CONTROLLER_NAME } })];
  // An empty policy is not valid, so no warning takes its rules for unguarded.
  if (watchedKind(kind)?.policy) return [object(kind, namespace, name, { spec: {} })];
  if (kind === 'Service') {
    const numbered = uses.filter(({ port }) => port !== undefined);
    return [object(kind, namespace, name, (await contentFor(kind, numbered))!)];
  }
  if (!['Secret', 'ConfigMap'].includes(kind)) return [];
  const content = (await contentFor(kind, uses)) as { data?: object } | undefined;
  if (kind !== 'ConfigMap') return content ? [object(kind, namespace, name, content)] : [];
  const documents = uses.flatMap(({ path, key }) =>
    DOCUMENT.test(path) ? [[key, standInContent(path)]] : [],
  );
  return [object(kind, namespace, name, { data: { ...content?.data, ...Object.fromEntries(documents) } })];
}

/** A grant lives beside its object, so it is taken on trust with it. */
function grantFor({ kind, namespace, name, user }: Absent, index: number): KubeObject[] {
  if (!namespace || !user.metadata.namespace || namespace === user.metadata.namespace) return [];
  const from = [
    { group: watchedKind(user.kind)!.group, kind: user.kind, namespace: user.metadata.namespace },
  ];
  const to = [{ group: watchedKind(kind)!.group, kind, name }];
  return [object('ReferenceGrant', namespace, `trusted.${index}`, { spec: { from, to } })];
}

function at(root: unknown, path: FieldPath): Record<string, unknown> {
  return path.reduce((value, part) => (value as Record<string, unknown>)[part], root) as Record<
    string,
    unknown
  >;
}

/** A Namespace that the files do not declare is taken to have the labels that their Gateways ask for. */
function labelledNamespaces({ objects, entries }: Snapshot): KubeObject[] {
  const all = Array.from(objects.values(), (each) => each.object);
  const labels = all
    .filter(({ kind }) => kind === 'Gateway' || kind === 'ListenerSet')
    .flatMap(({ spec }) => [...valuesIn(spec)])
    .flatMap(({ field, value }) => {
      const selector =
        field === 'namespaces' && isRecord(value)
          ? (value as Partial<AllowedNamespaces>).selector
          : undefined;
      const tests =
        selector?.matchExpressions?.filter(({ operator }) => operator === 'In' || operator === 'Exists') ??
        [];
      return [
        ...Object.entries(selector?.matchLabels ?? {}),
        ...tests.map(({ key, values }) => [key, values?.[0] ?? '']),
      ];
    });
  return all
    .filter((each) => each.kind === 'Namespace' && !entries.has(keyOf(each)))
    .map((each) => ({ ...each, metadata: { ...each.metadata, labels: Object.fromEntries(labels) } }));
}

/** Adds objects that agree with all that the files ask of them, so that compiling goes on past each reference. */
export async function withStandIns(snapshot: Snapshot, absent: Absent[]): Promise<Snapshot> {
  const objects = new Map(snapshot.objects);
  for (const [key, references] of Map.groupBy(absent, ({ userKey }) => userKey)) {
    const user = structuredClone(references[0]!.user);
    for (const reference of references) {
      const { at: path, port } = reference;
      if (path.at(-1) === 'parametersRef') delete at(user, path.slice(0, -1)).parametersRef;
      if (path[1] === 'parentRefs' && port)
        Object.assign(at(user, path), { port: undefined, sectionName: listenerName(reference) });
    }
    objects.set(key, { object: user });
  }
  const specs = Array.from(objects.values(), (each) => (each.object.spec ?? {}) as Record<string, unknown>);
  const lacksDefault =
    specs.some((spec) => spec.useDefaultGateways === 'All') &&
    !specs.some((spec) => spec.defaultScope === 'All');
  const standIns = [
    ...(await Promise.all(Array.from(Map.groupBy(absent, ({ id }) => id).values(), standInsFor))).flat(),
    ...absent.flatMap(grantFor),
    ...labelledNamespaces(snapshot),
    ...(lacksDefault ? [gateway('default', 'default-gateway', { defaultScope: 'All' })] : []),
  ];
  for (const each of standIns) objects.set(keyOf(each), { object: each });
  return { ...snapshot, objects };
}
