import { CONTROLLER_NAME, GATEWAY_API_GROUP, isSluiceController } from '../../../crds/names.ts';
import type { Problem } from '../../compile/core/contract.ts';
import { type KubeObject, objectKey } from '../../objects.ts';
import { DEFAULT_CLASS, type Snapshot } from './snapshot.ts';
import { isPolicy, targetKey, targetsOf } from './policies.ts';
import { closest, quote } from './problem.ts';
import { isRouteKind } from '../../compile/core/api/routes.ts';

interface ParentRef {
  group: string;
  kind: string;
  namespace?: string;
  name: string;
}

interface Spec {
  controllerName?: string;
  gatewayClassName?: string;
  parentRef?: ParentRef;
  parentRefs?: ParentRef[];
  useDefaultGateways?: string;
  defaultScope?: string;
}

function absence(key: string, what: string, { objects, invalid }: Snapshot): string | undefined {
  if (objects.has(key)) return undefined;
  return invalid.has(key)
    ? `${what} is invalid; fix it first`
    : `there is no ${what} in these files; add it or correct the name`;
}

function parentProblems(object: KubeObject, field: string, parent: ParentRef, snapshot: Snapshot): Problem[] {
  if (parent.group !== GATEWAY_API_GROUP) return [];
  const { kind, name, namespace = object.metadata.namespace } = parent;
  const message = absence(objectKey(kind, namespace, name), `${kind} ${namespace}/${name}`, snapshot);
  return message ? [{ field: `${field}.name`, reason: 'NoMatchingParent', message }] : [];
}

function classProblems({ controllerName, gatewayClassName }: Spec, snapshot: Snapshot): Problem[] {
  if (
    controllerName !== undefined &&
    !isSluiceController(controllerName) &&
    closest(controllerName, [CONTROLLER_NAME])
  ) {
    return [{ field: 'spec.controllerName', reason: 'Pending', message: `did you mean ${CONTROLLER_NAME}?` }];
  }
  if (
    gatewayClassName === undefined ||
    snapshot.objects.has(objectKey('GatewayClass', undefined, gatewayClassName))
  ) {
    return [];
  }
  const message = `there is no valid GatewayClass ${quote(gatewayClassName)} in these files; add it, or use ${DEFAULT_CLASS}`;
  return [{ field: 'spec.gatewayClassName', reason: 'Pending', message }];
}

function hasDefaultGateway({ objects }: Snapshot): boolean {
  return objects
    .values()
    .some(({ object }) => object.kind === 'Gateway' && (object.spec as Spec).defaultScope === 'All');
}

/**
 * References that lead nowhere. In a cluster they get no status, as they may be meant for another
 * controller. Files are the whole picture, so there they are mistakes.
 */
export function strayProblems(object: KubeObject, snapshot: Snapshot): Problem[] {
  if (isPolicy(object)) {
    return targetsOf(object).flatMap((target, index) => {
      const what = `${target.kind} ${object.metadata.namespace}/${target.name}`;
      const message = absence(targetKey(object, target), what, snapshot);
      return message ? { field: `spec.targetRefs[${index}]`, reason: 'TargetNotFound', message } : [];
    });
  }
  const spec = (object.spec ?? {}) as Spec;
  if (spec.parentRef) return parentProblems(object, 'spec.parentRef', spec.parentRef, snapshot);
  if (!isRouteKind(object.kind)) return classProblems(spec, snapshot);
  if (!spec.parentRefs?.length) {
    if (spec.useDefaultGateways === 'All' && hasDefaultGateway(snapshot)) return [];
    return [
      {
        field: 'spec.parentRefs',
        reason: 'NoMatchingParent',
        message: 'name the Gateway that serves this route',
      },
    ];
  }
  return spec.parentRefs.flatMap((parent, index) =>
    parentProblems(object, `spec.parentRefs[${index}]`, parent, snapshot),
  );
}
