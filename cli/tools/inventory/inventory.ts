import { WATCHED_KINDS } from '../../../controller/kinds.ts';
import type { KubeObject, ObjectKey } from '../../../controller/objects.ts';
import type { FileProblem } from '../../../controller/sources/files/problem.ts';
import { isSluiceController } from '../../../crds/names.ts';
import { ROUTE_KINDS } from '../../../controller/compile/core/api/routes.ts';

/** Only those that an object names are read: a cluster has many, and most are none of our business. */
export const READ_BY_NAME = WATCHED_KINDS.filter((each) => each.fetchedByName).map(({ kind }) => kind);
export const LISTED = WATCHED_KINDS.filter(
  ({ kind }) => !READ_BY_NAME.includes(kind) && kind !== 'CustomResourceDefinition',
);

/** Something that may exist, and could not be read. */
export interface Unseen {
  kind: string;
  /** Absent: in any namespace, but for those in `except`. */
  namespace?: string;
  except?: string[];
  /** Absent: every object of the kind. */
  name?: string;
  reason: string;
}

/** The objects of some files or of a cluster, at one moment. It is plain JSON. */
export interface Inventory {
  source: 'files' | 'cluster';
  /** With the status that the controller wrote or, for files, would write. */
  objects: KubeObject[];
  /** Why the API server would refuse a policy that files hold. Its targets are closed. */
  refusals: Record<ObjectKey, string>;
  /** Only for files. */
  problems: FileProblem[];
  unseen: Unseen[];
}

export function isUnseen({ unseen }: Inventory, kind: string, namespace?: string, name?: string): boolean {
  return unseen.some(
    (each) =>
      each.kind === kind &&
      (each.namespace ?? namespace) === namespace &&
      (each.name ?? name) === name &&
      !each.except?.includes(namespace ?? ''),
  );
}

/** The parents for which our controller wrote a route's status. They may be out of sight themselves. */
export function answeredParents({
  objects,
}: Inventory): { kind: string; namespace?: string; name: string }[] {
  type Parent = { controllerName: string; parentRef: { kind?: string; namespace?: string; name: string } };
  return objects.flatMap(({ status, metadata }) =>
    ((status as { parents?: Parent[] } | undefined)?.parents ?? [])
      .filter(({ controllerName }) => isSluiceController(controllerName))
      .map(({ parentRef: { kind = 'Gateway', namespace = metadata.namespace, name } }) => ({
        kind,
        namespace,
        name,
      })),
  );
}

/** One sentence for each place and reason, as a user without rights lacks many kinds at once. */
export function describeUnseen(unseen: readonly Unseen[]): string[] {
  const placeOf = ({ namespace, except }: Unseen): string => {
    if (namespace !== undefined) return ` in ${namespace}`;
    return except?.length ? ` outside ${except.join(', ')}` : '';
  };
  return [...Map.groupBy(unseen, (each) => `${placeOf(each)}: ${each.reason}`)].map(([ending, group]) => {
    const names = group.map(({ kind, name }) => (name === undefined ? kind : `${kind} ${name}`));
    const everything = LISTED.every(({ kind, namespaced }) => !namespaced || names.includes(kind));
    return `Could not read ${everything ? 'anything' : names.join(', ')}${ending}.`;
  });
}

/** What may leave the process. An explanation of it uses stand-ins for the Secrets, and says so. */
export function withoutSecrets(inventory: Inventory): Inventory {
  const secrets = inventory.objects.filter(({ kind }) => kind === 'Secret');
  return {
    ...inventory,
    objects: inventory.objects.filter(({ kind }) => kind !== 'Secret'),
    unseen: [
      ...inventory.unseen,
      ...secrets.map(({ kind, metadata: { namespace, name } }) => ({
        kind,
        namespace,
        name,
        reason: 'Secrets are withheld',
      })),
    ],
  };
}

export function isRoute(kind: string): boolean {
  return ROUTE_KINDS.some((each) => each === kind);
}
