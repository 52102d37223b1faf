import { createCompiler } from '../../../controller/compiler.ts';
import type { CompileOutput, Report } from '../../../controller/compile/core/contract.ts';
import { keyOf, type KubeObject, type ObjectKey } from '../../../controller/objects.ts';
import { sortChanges, type SortedChanges } from '../../../dataplane/http/changes.ts';
import type { Inventory } from '../inventory/inventory.ts';
import { standInObjects, type StandIns } from './stand-in-objects.ts';

/** An inventory, compiled. */
export interface Model {
  inventory: Inventory;
  objects: ReadonlyMap<ObjectKey, KubeObject>;
  /** Each Gateway's config, by `namespace/name`. */
  configs: ReadonlyMap<string, SortedChanges>;
  reports: ReadonlyMap<ObjectKey, Report | undefined>;
  standIns: StandIns['usedBy'];
  /** Loopback and link-local addresses are refused. */
  inCluster: boolean;
}

const LOOPBACK = /loopback or link-local/;
const models = new WeakMap<Inventory, Promise<Model>>();

/** A controller's flags cannot be read, but the status that it wrote shows whether it refuses loopback. */
function allowsLoopback({ reports }: CompileOutput, objects: Model['objects']): boolean {
  return reports.entries().some(([key, report]) => {
    if (!report?.problems.some(({ message }) => LOOPBACK.test(message))) return false;
    const written = JSON.stringify(objects.get(key)?.status ?? {});
    return written.includes('"status":"True"') && !written.includes('"status":"False"');
  });
}

async function build(inventory: Inventory): Promise<Model> {
  const standIns = await standInObjects(inventory);
  const objects = new Map(
    [...standIns.objects, ...inventory.objects].map((object) => [keyOf(object), object]),
  );
  const changes = Array.from(objects, ([key, object]) => ({ key, object, refusal: inventory.refusals[key] }));
  let inCluster = inventory.source === 'cluster';
  let output = createCompiler({ inCluster }).apply(changes);
  if (inCluster && allowsLoopback(output, objects)) {
    inCluster = false;
    output = createCompiler({ inCluster }).apply(changes);
  }
  const configs = new Map<string, SortedChanges>();
  for (const gateway of [...output.configs.keys()].sort()) {
    const delta = output.configs.get(gateway);
    if (delta) configs.set(gateway, sortChanges(delta, new Map()));
  }
  return { inventory, objects, configs, reports: output.reports, standIns: standIns.usedBy, inCluster };
}

/** Compiles once for each inventory object, which must not change afterwards. */
export function modelOf(inventory: Inventory): Promise<Model> {
  if (!models.has(inventory)) models.set(inventory, build(inventory));
  return models.get(inventory)!;
}
