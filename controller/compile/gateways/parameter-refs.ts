import type { GatewayParametersSpec } from '../../../crds/gateway-parameters/schema.ts';
import { gatewayParameters } from '../../../crds/gateway-parameters/kind.ts';
import { GROUP } from '../../../crds/names.ts';
import { type ObjectKey, objectKey } from '../../objects.ts';
import { describeKind, isKind } from '../core/access.ts';
import type { ObjectRef } from '../core/api/gateways.ts';
import type { Context, Problem } from '../core/contract.ts';
import { Index } from '../core/graph/collections.ts';
import type { Memo } from '../core/graph/graph.ts';
import type { Outputs } from '../core/outputs.ts';
import { compileParameters, PARAMETERS_KEY, parseParameters } from './parameters/parameters.ts';
import { parseSpec } from '../core/parse-spec.ts';
import { attempt, explain, present, problem, readyReport } from '../core/problems.ts';
import { referencesIn } from '../core/references.ts';
import { describe, kindOf, nameOf, notExisting } from '../core/store.ts';
import { classKeyOf, ourClass, ourGateway } from './classes.ts';

type Compiled = ReturnType<typeof compileParameters>;

interface Layer {
  spec: GatewayParametersSpec;
  namespace: string;
  trusted: boolean;
}

/** What a GatewayClass or a Gateway gets from its `parametersRef`. */
export interface Parameters {
  layers: Layer[];
  /** Absent exactly when there is a problem. */
  compiled?: Compiled;
  problem?: Problem;
  /** The object that the reference names, and its fault in terms of its own fields. */
  source?: { key: ObjectKey; problem?: Problem };
}

function invalid(field: string, message: string): Parameters {
  return { layers: [], problem: problem('InvalidParameters', field, message) };
}

function compile({ store, options }: Context, layers: Layer[]): Compiled {
  const readable = layers.map(({ spec, namespace, trusted }) => {
    return { spec, trusted, references: referencesIn(store, namespace) };
  });
  return compileParameters(readable, options);
}

/** Lays the object that `ref` names over `base`. Only a class is trusted, and only it may name a ConfigMap. */
function overlay(
  context: Context,
  base: Layer[],
  ref: ObjectRef,
  field: string,
  trusted: boolean,
): Parameters {
  const { store } = context;
  const inConfigMap = trusted && isKind(ref, '', 'ConfigMap');
  if (!inConfigMap && !isKind(ref, GROUP, gatewayParameters.kind)) {
    return invalid(
      field,
      `${describeKind(ref)} is not supported; name a GatewayParameters of group ${GROUP}`,
    );
  }
  const { name, namespace } = ref;
  if (!namespace) return invalid(`${field}.namespace`, 'give the namespace of the parameters');
  const key = objectKey(inConfigMap ? 'ConfigMap' : gatewayParameters.kind, namespace, name);
  const object = store.get(key);
  if (!object) return invalid(field, notExisting(key));

  const outcome = attempt(() => {
    const spec = inConfigMap
      ? parseParameters(referencesIn(store, namespace).configMapValue({ name, key: PARAMETERS_KEY }, 'data'))
      : parseSpec(gatewayParameters, object);
    const layers = [...base, { spec, namespace, trusted }];
    return { layers, compiled: compile(context, layers) };
  });
  const source = { key, problem: outcome.problem };
  return outcome.problem
    ? { ...invalid(field, `in ${describe(key)}, ${explain([outcome.problem])}`), source }
    : { ...outcome.value, source };
}

/** Takes the key of a GatewayClass or a Gateway, and gives nothing for one that is not ours. */
export function createParameters(context: Context): Memo<Parameters | undefined> {
  const { graph, store } = context;

  const ofClass = graph.memo<Parameters | undefined>((key) => {
    const found = ourClass(store, key);
    if (!found) return undefined;
    const ref = found.spec.parametersRef;
    if (!ref) return { layers: [], compiled: compile(context, []) };
    return overlay(context, [], ref, 'spec.parametersRef', true);
  });

  const ofGateway = graph.memo<Parameters | undefined>((key) => {
    const gateway = ourGateway(store, nameOf(key));
    const inherited = gateway && ofClass(classKeyOf(gateway));
    if (!gateway || !inherited) return undefined;
    if (inherited.problem) {
      const message = `${describe(classKeyOf(gateway))} has invalid parameters; its status says how to fix them`;
      return invalid('spec.gatewayClassName', message);
    }
    const ref = gateway.spec.infrastructure?.parametersRef;
    if (!ref) return { layers: inherited.layers, compiled: inherited.compiled };
    const local = { ...ref, namespace: gateway.namespace };
    return overlay(context, inherited.layers, local, 'spec.infrastructure.parametersRef', false);
  });

  return (key) => (kindOf(key) === 'Gateway' ? ofGateway(key) : ofClass(key));
}

export function emitParameterReports(
  context: Context,
  outputs: Outputs,
  parametersOf: Memo<Parameters | undefined>,
): void {
  const { graph, store } = context;
  const users = new Index(graph, [store.all('GatewayClass'), store.all('Gateway')], (key) => {
    const source = parametersOf(key)?.source;
    return source ? [[source.key, { user: key, problem: source.problem }] as const] : [];
  });

  outputs.reports([store.all(gatewayParameters.kind)], (key) => {
    const object = store.get(key);
    if (!object) return undefined;
    const uses = users.values(key);
    if (uses.length > 0) {
      const problems = present(...uses.map((use) => use.problem));
      const names = uses.map(({ user }) => describe(user)).join(', ');
      return readyReport(object.generation, problems.slice(0, 1), `In use by ${names}`);
    }
    const alone = attempt(() => {
      const spec = parseSpec(gatewayParameters, object);
      return compile(context, [{ spec, namespace: object.namespace, trusted: true }]);
    });
    return readyReport(object.generation, present(alone.problem), 'Valid, and not in use');
  });
}
