import { CONTROLLER_NAME, GATEWAY_API_GROUP, GROUP } from '../../crds/names.ts';
import type { Condition } from '../compile/core/contract.ts';
import type { KubeObject } from '../objects.ts';

const MAX_MESSAGE_LENGTH = 32_768;

/** The lists that controllers share, and how many entries their schemas allow. */
const SHARED_LISTS = [
  { field: 'parents', reference: 'parentRef', limit: 32 },
  { field: 'ancestors', reference: 'ancestorRef', limit: 16 },
] as const;

/** The conditions that the Gateway API leaves to an object's controller. Others are someone else's. */
const STANDARD_CONDITIONS = new Set([
  'Accepted',
  'AddressesAssigned',
  'Conflicted',
  'InsecureFrontendValidationMode',
  'OverlappingTLSConfig',
  'PartiallyInvalid',
  'Programmed',
  'Ready',
  'ResolvedRefs',
  'SupportedVersion',
]);

export type StoredCondition = Condition & { lastTransitionTime?: string };

type Reference = Record<string, string | number | undefined>;

interface Entry {
  conditions?: StoredCondition[];
  name?: string;
  controllerName?: string;
  parentRef?: Reference;
  ancestorRef?: Reference;
}

export interface Status extends Entry {
  listeners?: Entry[];
  parents?: Entry[];
  ancestors?: Entry[];
}

interface Context {
  now: string;
  controllerName: string;
  owns(conditionType: string): boolean;
}

/**
 * The status that `object` should have: what we report, laid over what others have written.
 * With no report, only our entries in the shared lists are taken out.
 */
export function mergeStatus(
  object: KubeObject,
  reported: Status | undefined,
  now: Date,
  controllerName = CONTROLLER_NAME,
): Status {
  const stored = (object.status ?? {}) as Status;
  const ownKind = object.apiVersion.startsWith(`${GROUP}/`);
  const context: Context = {
    controllerName,
    now: now.toISOString().replace(/\.\d+Z$/, 'Z'),
    owns: (type) =>
      STANDARD_CONDITIONS.has(type) ||
      /^(\w+\.)*sluice\.dev\//.test(type) ||
      (ownKind && !type.includes('/')),
  };

  const merged: Status = reported ? mergeEntry(stored, reported, context) : { ...stored };
  if (reported?.listeners) {
    const storedAs = ({ name }: Entry) => stored.listeners?.find((each) => each.name === name);
    merged.listeners = reported.listeners.map((each) => mergeEntry(storedAs(each), each, context));
  }
  for (const list of SHARED_LISTS) {
    const entries = mergeSharedList(list, stored[list.field] ?? [], reported?.[list.field] ?? [], context);
    if (entries.length > 0 || stored[list.field]) merged[list.field] = entries;
    else delete merged[list.field];
  }
  // As the API server would store it, so that it compares equal with what comes back.
  return JSON.parse(JSON.stringify(merged)) as Status;
}

function mergeSharedList(
  { reference, limit }: (typeof SHARED_LISTS)[number],
  stored: Entry[],
  reported: Entry[],
  context: Context,
): Entry[] {
  const identify = (entry: Entry): string => {
    const { group, kind, namespace, name, sectionName, port } = withDefaults(entry[reference]);
    return JSON.stringify([group, kind, namespace, name, sectionName, port]);
  };
  const wanted = new Map(
    reported.map((entry) => [
      identify(entry),
      { ...entry, controllerName: context.controllerName, [reference]: withDefaults(entry[reference]) },
    ]),
  );

  const entries = stored.flatMap((entry) => {
    if (entry.controllerName !== context.controllerName) return [entry];
    const update = wanted.get(identify(entry));
    wanted.delete(identify(entry));
    return update ? [mergeEntry(entry, update, context)] : [];
  });
  for (const entry of wanted.values()) {
    if (entries.length < limit) entries.push(mergeEntry(undefined, entry, context));
  }
  return entries;
}

/** The API server fills these in, and an entry without them would never equal the stored one. */
function withDefaults(reference: Reference | undefined): Reference {
  return { ...reference, group: reference?.group ?? GATEWAY_API_GROUP, kind: reference?.kind ?? 'Gateway' };
}

function mergeEntry<T extends Entry>(stored: Entry | undefined, reported: T, context: Context): T {
  if (!reported.conditions) return { ...reported };
  const wanted = new Map(reported.conditions.map((condition) => [condition.type, condition]));
  const stamp = (condition: Condition, previous?: StoredCondition): StoredCondition => ({
    ...condition,
    message: condition.message.slice(0, MAX_MESSAGE_LENGTH).toWellFormed(),
    lastTransitionTime: (previous?.status === condition.status && previous.lastTransitionTime) || context.now,
  });

  const conditions = (stored?.conditions ?? []).flatMap((previous) => {
    const update = wanted.get(previous.type);
    wanted.delete(previous.type);
    if (!update) return context.owns(previous.type) ? [] : [previous];
    return [previous.observedGeneration > update.observedGeneration ? previous : stamp(update, previous)];
  });
  return { ...reported, conditions: [...conditions, ...[...wanted.values()].map((added) => stamp(added))] };
}
