import { describe, kindOf } from '../../controller/compile/store.ts';
import { formatProblem } from '../../controller/sources/files/problem.ts';
import { describeUnseen, isUnseen } from '../inventory/inventory.ts';
import type { Model } from '../rehearsal/model.ts';
import type { Explanation } from './explanation.ts';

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

/** What stood in for the Secrets and others that this request's objects name. */
export function standInNotes(model: Model, { listener, rule, policies, response }: Explanation): string[] {
  const inForce = policies.filter(({ verdict }) => verdict !== 'overridden').map(({ policy }) => policy);
  const namespaces = inForce.filter((key) => kindOf(key) === 'AuthPolicy').map((key) => key.split('/')[1]);
  // A Consumer's Secret matters only to a caller who was turned away.
  const consumers = [...model.standIns.keys()].filter(
    (key) => response?.status === 401 && kindOf(key) === 'Consumer' && namespaces.includes(key.split('/')[1]),
  );
  const where = model.inventory.source === 'files' ? 'is not in the files' : 'could not be read';
  const notes = [listener?.owner ?? '', rule?.route ?? '', ...inForce, ...consumers].flatMap((user) => {
    const used = [...(model.standIns.get(user) ?? [])];
    const effect = ['AuthPolicy', 'Consumer'].includes(kindOf(user))
      ? ', which no real credential matches'
      : '';
    return [
      ...used.map((key) => `${describe(key)} ${where}, so ${describe(user)} has a stand-in${effect}.`),
      ...(used.length > 0 && model.inventory.source === 'cluster' ? faultsWritten(model, user) : []),
    ];
  });
  return firstFew(notes, 'stand-ins');
}

/** An object that is out of sight can decide the outcome: a policy beside the route or the Gateway, say. */
export function blindSpots({ inventory }: Model, { listener, rule, policies }: Explanation): string[] {
  const namespaces = new Set([listener?.owner, rule?.route].flatMap((key) => key?.split('/')[1] ?? []));
  const hidden = [...namespaces].flatMap((namespace) => {
    const kinds = inventory.unseen
      .map(({ kind }) => kind)
      .filter((kind) => kind.endsWith('Policy') && isUnseen(inventory, kind, namespace));
    return kinds.length > 0
      ? `Policies in ${namespace} may apply, and cannot be read: ${kinds.join(', ')}.`
      : [];
  });
  const unread = policies.filter(({ verdict, detail }) => {
    const [, namespace, name] = /^ConfigMap (\S+)\/(\S+) does not exist/.exec(detail) ?? [];
    return verdict === 'broken' && name !== undefined && isUnseen(inventory, 'ConfigMap', namespace, name);
  });
  return [
    ...hidden,
    ...unread.map(({ policy }) => `${describe(policy)} needs a ConfigMap that cannot be read.`),
  ];
}
