import { keyOf, type KubeObject, type ObjectKey, objectKey } from '../../../controller/objects.ts';
import { type Reference, referencesOf } from '../../../controller/sources/kube/references.ts';
import { DEFAULT_CLASS } from '../../../controller/sources/files/snapshot.ts';
import { CONTROLLER_NAME, GATEWAY_API_GROUP } from '../../../crds/names.ts';
import type { KeyPair } from '../../../common/config/settings.ts';
import { answeredParents, type Inventory, isUnseen } from '../inventory/inventory.ts';
import { standInContent } from '../../../controller/admission/validate.ts';

const DAY_MS = 86_400_000;

export interface StandIns {
  objects: KubeObject[];
  /** For each object, the keys of the stand-ins that it uses. */
  usedBy: Map<ObjectKey, Set<ObjectKey>>;
}

let certificate: Promise<KeyPair> | undefined;

function standInCertificate(): Promise<KeyPair> {
  certificate ??= import('../../../controller/stream/certificates.ts').then(({ createCa }) =>
    createCa(Date.now(), DAY_MS),
  );
  return certificate;
}

export function standInSigningKey(): { algorithm: string; key: string } {
  return { algorithm: 'ES256', key: standInContent('.signingKeys') };
}

/** Random, and of the form that the field needs. Nothing can stand in for a schema or a descriptor. */
async function valuesFor({ kind, key = 'ca.crt', path }: Reference): Promise<Record<string, string>> {
  if (/\.(clientC|c)ertificateRefs?$/.test(path)) {
    const pair = await standInCertificate();
    return { 'tls.crt': pair.certificate, 'tls.key': pair.key };
  }
  return kind === 'Secret' || /\.(jwks|caCertificateRefs?)\b/.test(path)
    ? { [key]: standInContent(path) }
    : {};
}

export async function contentFor(kind: string, uses: Reference[]): Promise<object | undefined> {
  if (kind === 'Service') {
    const ports = [...new Set(uses.map(({ port }) => port))].map((port) => ({ name: `p${port}`, port }));
    return { spec: { ports } };
  }
  const values = (await Promise.all(uses.map(valuesFor))).flatMap((each) => Object.entries(each));
  const encoding = kind === 'Secret' ? 'base64' : 'utf8';
  const data = values.map(([key, value]) => [key, Buffer.from(value).toString(encoding)]);
  return data.length > 0 ? { data: Object.fromEntries(data) } : undefined;
}

/** A class is taken to be ours if it has the chart's name, or if our controller answers for its Gateway. */
function standInClasses(inventory: Inventory): KubeObject[] {
  if (!isUnseen(inventory, 'GatewayClass')) return [];
  const ours = new Set(
    answeredParents(inventory)
      .filter(({ kind }) => kind === 'Gateway')
      .map(({ kind, namespace, name }) => objectKey(kind, namespace, name)),
  );
  const names = inventory.objects
    .filter((object) => ours.has(keyOf(object)))
    .map(({ spec }) => (spec as { gatewayClassName: string }).gatewayClassName);
  return Array.from(new Set([DEFAULT_CLASS, ...names]), (name) => ({
    apiVersion: `${GATEWAY_API_GROUP}/v1`,
    kind: 'GatewayClass',
    metadata: { name },
    spec: { controllerName: CONTROLLER_NAME },
  }));
}

/** Stands in for what could not be read, and for the Secrets that manifests in Git leave out. */
export async function standInObjects(inventory: Inventory): Promise<StandIns> {
  const present = new Set(inventory.objects.map(keyOf));
  const wanted = inventory.objects.flatMap((user) =>
    referencesOf(user).flatMap((reference) => {
      const { kind, namespace, name } = reference;
      const key = objectKey(kind, namespace, name);
      const excused =
        (kind === 'Secret' && inventory.source === 'files') || isUnseen(inventory, kind, namespace, name);
      const replaceable = ['Secret', 'ConfigMap', 'Service'].includes(kind);
      return excused && replaceable && !present.has(key) ? { ...reference, id: key, user: keyOf(user) } : [];
    }),
  );
  const standIns: StandIns = { objects: standInClasses(inventory), usedBy: new Map() };
  for (const [id, uses] of Map.groupBy(wanted, (each) => each.id)) {
    const { kind, namespace, name } = uses[0]!;
    const content = await contentFor(kind, uses);
    if (content === undefined) continue;
    standIns.objects.push({ apiVersion: 'v1', kind, metadata: { namespace, name }, ...content });
    for (const { user } of uses) standIns.usedBy.set(user, (standIns.usedBy.get(user) ?? new Set()).add(id));
  }
  return standIns;
}
