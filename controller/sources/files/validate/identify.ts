import { GATEWAY_API_GROUP, GROUP } from '../../../../crds/names.ts';
import { WATCHED_KINDS, type WatchedKind } from '../../../kinds.ts';
import { apiVersionOf } from '../../../kube/api.ts';
import { closest, type Fault, quote } from '../problem.ts';

export type Identity =
  | { is: 'unrelated' }
  /** It could be anything, a policy included. */
  | { is: 'unknown'; faults: Fault[] }
  /** With faults, it is the kind that a misspelled apiVersion or kind most likely meant. */
  | { is: 'watched'; watched: WatchedKind; version: string; faults: Fault[] };

// In files, the Gateway API version is the one that we carry, whatever CRDs lie beside the manifests.
const KINDS = WATCHED_KINDS.filter(({ kind }) => kind !== 'CustomResourceDefinition');
const NAMES = KINDS.map(({ kind }) => kind);

/** Whether a group can only be `watched`'s own, mistyped. Other projects reuse names such as Gateway. */
function couldMean(group: string, watched: WatchedKind, exactKind: boolean): boolean {
  if (group === watched.group) return true;
  if (exactKind && (!group.includes('.') || group.endsWith('.k8s.io'))) return true;
  return closest(group, [watched.group]) !== undefined && (exactKind || !group.endsWith('.x-k8s.io'));
}

export function identify(object: Record<string, unknown>): Identity {
  const { apiVersion, kind } = object;
  if (typeof apiVersion !== 'string' || typeof kind !== 'string' || apiVersion === '' || kind === '') {
    const missing = typeof kind === 'string' && kind !== '' ? 'apiVersion' : 'kind';
    const written = closest(missing, Object.keys(object));
    const fault =
      written === undefined || written === missing
        ? { path: [missing], message: 'is required: every document must be a Kubernetes object' }
        : { path: [written], message: `unknown field; did you mean ${missing}?`, unknown: true };
    return { is: 'unknown', faults: [fault] };
  }

  // The cases of `sluice test` may lie beside the manifests that they test.
  if (apiVersion.startsWith('test.sluice.dev/') && kind === 'RequestTest') return { is: 'unrelated' };

  const group = /^v\d\w*$/.test(apiVersion) ? '' : (apiVersion.split('/')[0] ?? '');
  const isOurs =
    group === GATEWAY_API_GROUP ||
    closest(group, [GROUP]) !== undefined ||
    group.toLowerCase().includes('sluice');
  const guess = closest(kind, NAMES);
  const watched = KINDS.find((candidate) => candidate.kind === guess);
  if (watched === undefined || !(isOurs || couldMean(group, watched, guess === kind))) {
    if (!isOurs) return { is: 'unrelated' };
    const family = group === GATEWAY_API_GROUP ? GATEWAY_API_GROUP : GROUP;
    const known = KINDS.filter((candidate) => candidate.group === family).map((candidate) => candidate.kind);
    const message = `unknown kind ${quote(kind)}; ${family} has ${known.join(', ')}`;
    return { is: 'unknown', faults: [{ path: ['kind'], message }] };
  }

  const faults: Fault[] = [];
  if (guess !== kind)
    faults.push({ path: ['kind'], message: `unknown kind ${quote(kind)}; did you mean ${guess}?` });
  const served = watched.versions.find((version) => apiVersionOf({ ...watched, version }) === apiVersion);
  const version = served ?? watched.versions[0] ?? '';
  if (served === undefined) {
    const message = `${quote(apiVersion)} has no ${guess}; did you mean ${apiVersionOf({ ...watched, version })}?`;
    faults.push({ path: ['apiVersion'], message });
  }
  return { is: 'watched', watched, version, faults };
}
