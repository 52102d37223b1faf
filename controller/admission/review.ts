import { isDeepStrictEqual } from 'node:util';
import { GROUP } from '../../crds/names.ts';
import type { Problem } from '../compile/core/contract.ts';
import { PARAMETERS_KEY } from '../compile/gateways/parameters/parameters.ts';
import { refuseClassOnly } from '../compile/gateways/parameters/workload.ts';
import { attempt, present, problem } from '../compile/core/problems.ts';
import { describe, notExisting } from '../compile/core/store.ts';
import { readTargets } from '../compile/core/target-refs.ts';
import { watchedKind } from '../kinds.ts';
import type { KubeClient } from '../kube/client.ts';
import { keyOf, type KubeObject, objectKey, type ObjectKey } from '../objects.ts';
import { referencesOf } from '../sources/kube/references.ts';
import { printable } from '../sources/files/problem.ts';
import { readContent } from '../sources/kube/content-fetcher.ts';
import type { Validator } from './validator.ts';

const MAX_CONTENTS = 16;
const MAX_WARNINGS = 8;
const MAX_MESSAGE_LENGTH = 2048;

/** On the chart's ConfigMap of defaults: the image that they are meant for. */
const IMAGE_ANNOTATION = `${GROUP}/image`;

export interface AdmissionRequest {
  uid: string;
  namespace: string;
  object: KubeObject;
  oldObject?: KubeObject | null;
}

export interface Verdict {
  refusal?: string;
  warnings?: string[];
}

export interface ReviewContext {
  client: KubeClient;
  validator: Validator;
  /** Absent: every namespace. */
  namespaces: string[] | undefined;
  /** What the controller has seen, or `undefined` until it has seen everything. */
  objects(): ReadonlyMap<ObjectKey, KubeObject> | undefined;
}

/** As `sluice check` prints it, less the file and the line. */
function format(object: KubeObject, { field, message, reason }: Problem): string {
  const line = `${describe(keyOf(object))}: ${field}: ${message} (${reason})`;
  return printable(line.slice(0, MAX_MESSAGE_LENGTH).toWellFormed());
}

function parametersOf({ data }: KubeObject): string {
  return (data as Record<string, string> | undefined)?.[PARAMETERS_KEY] ?? '';
}

/**
 * Only a fault of the object itself refuses it. Whatever another object could put right is a warning,
 * so that objects can be applied in any order. Nothing outside the object's namespace is read.
 */
export async function review(
  context: ReviewContext,
  request: AdmissionRequest,
  signal: AbortSignal,
): Promise<Verdict> {
  const { namespace, oldObject } = request;
  const { apiVersion, kind, metadata, spec } = request.object;
  if (context.namespaces?.includes(namespace) === false) return {};
  if (kind === 'ConfigMap') return reviewDefaults(context, request, signal);
  // Labels and finalizers must stay editable on an object that is already invalid.
  if (oldObject && isDeepStrictEqual(oldObject.spec, spec)) return {};

  const object = { apiVersion, kind, metadata: { name: metadata.name, namespace }, spec };
  const fault = await context.validator.validate(namespace, { object }, signal);
  if (fault) return { refusal: format(object, fault) };

  const problems = [...classOnlyFields(context, object), ...missingObjects(context, object)];
  const inContents = await contentProblem(context, object, signal).catch(() =>
    problem(
      'NotChecked',
      'spec',
      'the Secrets and ConfigMaps that it names were not checked; see its status',
    ),
  );
  if (inContents) problems.unshift(inContents);
  return { warnings: problems.slice(0, MAX_WARNINGS).map((each) => format(object, each)) };
}

async function reviewDefaults(
  { validator }: ReviewContext,
  { namespace, object, oldObject }: AdmissionRequest,
  signal: AbortSignal,
): Promise<Verdict> {
  const defaults = parametersOf(object);
  if (oldObject) {
    // Another release may know fields that this one does not. Its own pods judge them.
    const [was, is] = [oldObject, object].map(({ metadata }) => metadata.annotations?.[IMAGE_ANNOTATION]);
    if (was !== is || parametersOf(oldObject) === defaults) return {};
  }
  const fault = await validator.validate(namespace, { defaults }, signal);
  return fault ? { refusal: format(object, fault) } : {};
}

/** A GatewayClass may yet come to name these parameters, so this cannot refuse them. */
function classOnlyFields(context: ReviewContext, { kind, metadata, spec }: KubeObject): Problem[] {
  if (kind !== 'GatewayParameters') return [];
  const found = attempt(() => refuseClassOnly(spec ?? {})).problem;
  const objects = context.objects();
  if (!found || !objects) return [];
  const isOfClass = objects.values().some((each) => {
    if (each.kind !== 'GatewayClass') return false;
    const ref = (each.spec as { parametersRef?: Record<string, string> } | undefined)?.parametersRef;
    return ref?.kind === kind && ref.name === metadata.name && ref.namespace === metadata.namespace;
  });
  return isOfClass ? [] : [found];
}

function missingObjects(context: ReviewContext, object: KubeObject): Problem[] {
  const objects = context.objects();
  if (!objects) return [];
  const { namespace } = object.metadata;
  const targets = readTargets(object.spec, []).map(({ kind, name, field }) => {
    return { kind, name, field: field.replace('targetRef[0]', 'targetRef'), reason: 'TargetNotFound' };
  });
  const backends = referencesOf(object)
    .filter((reference) => reference.kind === 'Service' && reference.namespace === namespace)
    .map(({ kind, name, path }) => ({ kind, name, field: `spec${path}`, reason: 'BackendNotFound' }));
  return [...targets, ...backends].flatMap(({ kind, name, field, reason }) => {
    const key = objectKey(kind, namespace, name);
    return objects.has(key) ? [] : problem(reason, field, notExisting(key));
  });
}

async function contentProblem(
  { client, validator }: ReviewContext,
  object: KubeObject,
  signal: AbortSignal,
): Promise<Problem | undefined> {
  const { namespace = '' } = object.metadata;
  const references = referencesOf(object).filter(({ kind }) => watchedKind(kind)?.fetchedByName);
  const named = new Map(references.map((each) => [`${each.kind}/${each.name}`, each]));
  if (named.size === 0) return undefined;
  if (named.size > MAX_CONTENTS) throw new Error('it names too many objects');

  // The controller holds only those that a stored object names, and may not have the one applied just now.
  const reads = [...named.values()].map(({ kind, name }) =>
    readContent(client, { apiVersion: 'v1', kind, metadata: { name, namespace } }, signal),
  );
  const contents = present(...(await Promise.all(reads)));
  return validator.validate(namespace, { object, contents }, signal);
}
