import { isRemoval } from '../../../common/removals.ts';
import type { ObjectKey, KubeObject } from '../../../controller/objects.ts';
import type { Compilation } from '../../../controller/sources/files/compilation.ts';
import { type FieldPath, type FileProblem, formatPath } from '../../../controller/sources/files/problem.ts';
import { problemAt } from '../../../controller/sources/files/reader.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import type { ListenerResource, PolicyResource, Resource } from '../../../common/config/resources.ts';
import type { HttpAttachment, HttpRouteResource, Rule } from '../../../common/config/routes.ts';

export type AuthResource = Extract<PolicyResource, { kind: 'AuthPolicy' }>;

/** One rule on one listener, as the proxy gets it. */
export interface ServedRule {
  gateway: string;
  listener: ListenerResource;
  route: HttpRouteResource;
  attachment: HttpAttachment;
  index: number;
  rule: Rule;
  /** Those in force, least specific first. */
  policies: PolicyResource[];
}

export function resourcesOf({ configs }: Compilation): Resource[] {
  return [...configs.values()].flatMap((resources) => [...resources.values()]);
}

export function servedRules({ configs }: Compilation): ServedRule[] {
  return [...configs].flatMap(([gateway, resources]) =>
    [...resources.values()]
      .filter((resource) => resource.type === 'httpRoute')
      .flatMap((route) =>
        route.attachments.flatMap((attachment) => {
          const listener = resources.get(`listener:${attachment.listener}`);
          if (listener?.type !== 'listener') return [];
          return route.rules.map((rule, index) => {
            const policies = (attachment.policies[index] ?? [])
              .filter((id) => !isRemoval(id))
              .map((id) => resources.get(`policy:${id}`))
              .filter((resource) => resource?.type === 'policy');
            return { gateway, listener, route, attachment, index, rule, policies };
          });
        }),
      ),
  );
}

/** It answers 500, for a fault that is reported elsewhere. */
export function isClosed({ rule, policies }: ServedRule): boolean {
  return rule.broken !== undefined || policies.some(({ kind }) => kind === 'Broken');
}

/** The policies that give a rule's requests an identity. */
export function authenticators({ policies }: ServedRule): AuthResource[] {
  return policies.filter(
    (policy): policy is AuthResource =>
      policy.kind === 'AuthPolicy' && policy.config.authentication.length > 0,
  );
}

/** The objects that the files hold, and that are valid. */
export function validObjects({ entries, invalid }: Snapshot): [ObjectKey, KubeObject][] {
  return [...entries].flatMap(([key, { object }]) => (object && !invalid.has(key) ? [[key, object]] : []));
}

/** As a manifest has them, which is how a warning quotes them. */
export function writtenLabels(labels: Record<string, string> = {}): string[] {
  return Object.entries(labels).map((pair) => pair.join(': '));
}

export function warningAt(
  snapshot: Snapshot,
  key: ObjectKey,
  path: FieldPath,
  reason: string,
  message: string,
): FileProblem {
  return problemAt(snapshot.entries.get(key)!, path, { field: formatPath(path), reason, message });
}
