import { parseBackendId } from '../../../controller/compile/backends/backend-id.ts';
import { describe } from '../../../controller/compile/core/store.ts';
import { fieldsOf, readTargets } from '../../../controller/compile/core/target-refs.ts';
import type { KubeObject } from '../../../controller/objects.ts';
import type { Compilation } from '../../../controller/sources/files/compilation.ts';
import type { FileProblem } from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import { resourcesOf, validObjects, warningAt } from './served-rules.ts';

/** `insecureTLS` holds whichever policy wins the port. */
const NEVER_LOST = ['targetRefs', 'targetSelectors', 'insecureTLS'];

function names(policy: KubeObject, service: string, part: 'port' | 'whole'): boolean {
  return readTargets(policy.spec, ['Service']).some(
    ({ name, sectionName }) =>
      `${policy.metadata.namespace}/${name}` === service &&
      (sectionName === undefined ? 'whole' : 'port') === part,
  );
}

/** A port's BackendPolicy replaces its Service's whole, which is easily taken for a merge. */
export function portPolicyWarnings(
  snapshot: Snapshot,
  compilation: Compilation,
  faulty: Set<string>,
): FileProblem[] {
  const policies = new Map(
    validObjects(snapshot).filter(
      ([key, { kind }]) => kind === 'BackendPolicy' && !faulty.has(describe(key)),
    ),
  );
  return resourcesOf(compilation).flatMap((backend) => {
    if (backend.type !== 'backend' || backend.policy === undefined) return [];
    const key = backend.policy.id;
    const own = policies.get(key);
    const { service } = parseBackendId(backend.id);
    if (own === undefined || !names(own, service, 'port')) return [];
    return [...policies].flatMap(([widerKey, wider]) => {
      if (!names(wider, service, 'whole')) return [];
      const lost = Object.keys(fieldsOf(wider.spec)).filter(
        (section) => !NEVER_LOST.includes(section) && !(section in fieldsOf(own.spec)),
      );
      if (lost.length === 0) return [];
      const message = `on its port this policy replaces ${describe(widerKey)}, and lacks its ${lost.join(', ')}; repeat here what the port needs`;
      return warningAt(snapshot, key, ['spec'], 'GuardsDropped', message);
    });
  });
}
