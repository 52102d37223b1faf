import { describe, kindOf } from '../../../controller/compile/core/store.ts';
import { objectKey } from '../../../controller/objects.ts';
import { formatProblem } from '../../../controller/sources/files/problem.ts';
import { answeredParents, describeUnseen, isUnseen } from '../inventory/inventory.ts';
import type { Model } from '../dry-run/model.ts';
import type { Explanation } from './explanation.ts';
import { watchedKind } from '../../../controller/kinds.ts';
import { referencesOf } from '../../../controller/sources/kube/references.ts';

const MAX_LISTED = 10;

function firstFew(sentences: string[], rest: string): string[] {
  const more = sentences.length - MAX_LISTED;
  return more > 0 ? [...sentences.slice(0, MAX_LISTED), `There are ${more} more ${rest}.`] : sentences;
}

/** What holds for every request: objects that are out of sight, or left out as invalid. */
export function inventoryNotes({ inventory }: Model): string[] {
  const invalid = inventory.problems.filter(({ reason }) => reason === 'Invalid');
  return [
    ...describeUnseen(inventory.unseen.filter(({ name }) => name === undefined)),
    ...firstFew(invalid.map(formatProblem), 'problems, which sluice check lists'),
  ];
}

function faultsWritten(model: Model, key: string): string[] {
  const status = model.objects.get(key)?.status as
    { conditions?: { type: string; status: string; message: string }[] } | undefined;
  const faults = (status?.conditions ?? []).filter(
    (each) => each.type === 'Ready' && each.status === 'False',
  );
  return faults.map(({ message }) => `The controller says of ${describe(key)}: ${message}`);
}

function checksCredentials(key: string): boolean {
  return ['AuthPolicy', 'Consumer'].includes(kindOf(key));
}

/** This request's objects that use a stand-in. A Consumer matters only to a caller who was turned away. */
function standInUsers({ standIns }: Model, { listener, rule, policies, response }: Explanation): string[] {
  const inForce = policies.filter(({ verdict }) => verdict !== 'overridden').map(({ policy }) => policy);
  const namespaces = inForce.filter(checksCredentials).map((key) => key.split('/')[1]);
  const consumers = [...standIns.keys()].filter(
    (key) => response?.status === 401 && kindOf(key) === 'Consumer' && namespaces.includes(key.split('/')[1]),
  );
  return [listener?.owner ?? '', rule?.route ?? '', ...inForce, ...consumers].filter((key) =>
    standIns.has(key),
  );
}

export function standInNotes(model: Model, explanation: Explanation): string[] {
  const fromCluster = model.inventory.source === 'cluster';
  const notes = standInUsers(model, explanation).flatMap((user) => [
    ...Array.from(model.standIns.get(user)!, (key) => {
      const absent = !fromCluster && !isUnseen(model.inventory, kindOf(key), ...key.split('/').slice(1));
      return `${describe(key)} ${absent ? 'is not in the files' : 'could not be read'}, so ${describe(user)} has a stand-in.`;
    }),
    ...(fromCluster ? faultsWritten(model, user) : []),
  ]);
  return firstFew(notes, 'stand-ins');
}

export function doubtfulRefusal(model: Model, explanation: Explanation): string[] {
  const { status, code } = explanation.response ?? {};
  const refused = status === 401 && code !== 'missing_credentials';
  return refused && standInUsers(model, explanation).some(checksCredentials)
    ? ['The credential may be good: it was checked against stand-in Secrets. Use a made-up identity.']
    : [];
}

/** A team often reads its own routes, and not the shared Gateway that serves them. */
export function hiddenParents({ inventory }: Model): string[] {
  const hidden = answeredParents(inventory)
    .filter(({ kind, namespace, name }) => isUnseen(inventory, kind, namespace, name))
    .map(({ kind, namespace, name }) => objectKey(kind, namespace, name));
  const sentences = Array.from(
    new Set(hidden),
    (key) => `${describe(key)} has routes here and may take the request, but cannot be read.`,
  );
  return firstFew(sentences, 'such Gateways');
}

/** An object that is out of sight can decide the outcome: a policy beside the route or the Gateway, say. */
export function blindSpots(
  { inventory, objects, reports }: Model,
  { listener, rule, policies }: Explanation,
): string[] {
  const namespaces = new Set([listener?.owner, rule?.route].flatMap((key) => key?.split('/')[1] ?? []));
  const hidden = [...namespaces].flatMap((namespace) => {
    const kinds = inventory.unseen
      .map(({ kind }) => kind)
      .filter((kind) => watchedKind(kind)?.policy && isUnseen(inventory, kind, namespace));
    return kinds.length > 0
      ? `Policies in ${namespace} may apply, and cannot be read: ${kinds.join(', ')}.`
      : [];
  });
  const unread = policies.filter(
    ({ policy, verdict }) =>
      verdict === 'broken' &&
      reports.get(policy)?.problems[0]?.reason === 'ConfigMapNotFound' &&
      referencesOf(objects.get(policy)!).some(
        ({ kind, namespace, name }) => kind === 'ConfigMap' && isUnseen(inventory, kind, namespace, name),
      ),
  );
  return [
    ...hidden,
    ...unread.map(({ policy }) => `${describe(policy)} needs a ConfigMap that cannot be read.`),
  ];
}
