import type { ASTNode } from '@marcbachmann/cel-js';
import { fieldsRead } from '../../../common/cel/syntax.ts';
import { guardsOf } from '../../../controller/compile/attachment/policy-kinds.ts';
import { readSelectors, readTargets } from '../../../controller/compile/core/target-refs.ts';
import { ROUTE_POLICIES } from '../../../controller/kinds.ts';
import type { KubeObject } from '../../../controller/objects.ts';
import type { Compilation } from '../../../controller/sources/files/compilation.ts';
import type { FileProblem } from '../../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../../controller/sources/files/snapshot.ts';
import type { AuthPolicySpec } from '../../../crds/auth/schema.ts';
import { type Expression, expressionsIn } from './comparisons.ts';
import { resourcesOf, validObjects, warningAt } from './served-rules.ts';

const SHARED_KINDS = ['Gateway', 'ListenerSet'];

/** How an expression comes to one result: whether a namespace must agree, and else by which fields. */
interface Way {
  pinned: boolean;
  fields: string[];
}

function wayTo(result: boolean, node: ASTNode, variable: string): Way {
  if (node.op === '!_') return wayTo(!result, node.args, variable);
  if (node.op === '&&' || node.op === '||') {
    const ways = node.args.map((each) => wayTo(result, each, variable));
    const needsBoth = (node.op === '&&') === result;
    const pinned = needsBoth ? ways.some((way) => way.pinned) : ways.every((way) => way.pinned);
    return { pinned, fields: pinned ? [] : ways.flatMap((way) => way.fields) };
  }
  return wayThrough([node], variable);
}

function wayThrough(nodes: ASTNode[], variable: string): Way {
  const fields = nodes
    .flatMap((node) => fieldsRead(node))
    .flatMap((read) => (read.variable === variable ? (read.field ?? []) : []));
  const pinned = fields.includes('namespace');
  return { pinned, fields: pinned ? [] : fields };
}

/** The entries of one limit's `by` make one key, so any of them may hold the namespace. */
function keyWay({ path, nodes }: Expression, all: Expression[], variable: string): Way {
  const list = path.slice(0, -1).join();
  const entries = all.filter((each) => each.path.slice(0, -1).join() === list).map((each) => each.nodes[0]!);
  return wayThrough(wayThrough(entries, variable).pinned ? entries : [nodes[0]!], variable);
}

function isShared({ spec }: KubeObject): boolean {
  const targets = [...readTargets(spec, []), ...readSelectors(spec, [])];
  return targets.some(({ kind }) => SHARED_KINDS.includes(kind));
}

/** Its rules then see one of its own Consumers, whatever a team attaches. */
function admitsOnlyConsumers({ spec }: KubeObject): boolean {
  const { authentication = [] } = spec as AuthPolicySpec;
  return (
    authentication.length > 0 && authentication.every(({ apiKey, basic, hmac }) => apiKey ?? basic ?? hmac)
  );
}

/** Teams write their own routes and Consumers, so a Gateway's guard can trust only their namespace. */
export function teamExemptionWarnings(snapshot: Snapshot, compilation: Compilation): FileProblem[] {
  const configs = new Map(
    resourcesOf(compilation).flatMap((each) =>
      each.type === 'policy' && 'config' in each ? [[each.id, each.config]] : [],
    ),
  );
  return validObjects(snapshot).flatMap(([key, object]) => {
    const policy = ROUTE_POLICIES.get(object.kind)?.policy;
    if (policy === undefined || policy.guards === 'none' || !isShared(object)) return [];
    if (configs.has(key) && guardsOf(policy, configs.get(key)).length === 0) return [];
    return expressionsIn(object.spec).flatMap((expression, _, all) => {
      const { path, nodes } = expression;
      const inRule = path[1] === 'authorization';
      const admits = inRule && path.at(-1) === 'expression';
      const isKey = path.at(-2) === 'by';
      if (!admits && !isKey && path.at(-1) !== 'when' && path.at(-1) !== 'cost') return [];
      const variables = inRule && admitsOnlyConsumers(object) ? ['route'] : ['route', 'consumer'];
      return variables.flatMap((variable) => {
        const [field] = (isKey ? keyWay(expression, all, variable) : wayTo(admits, nodes[0]!, variable))
          .fields;
        if (field === undefined) return [];
        const message = isKey
          ? `any team can use up another's count by its choice of ${variable}.${field}; add ${variable}.namespace to by`
          : `any team can get past this guard by its choice of ${variable}.${field}; test ${variable}.namespace as well`;
        return warningAt(snapshot, key, path, 'TeamControlled', message);
      });
    });
  });
}
