import type { Access } from './access.ts';
import type { Certificates } from './certificates.ts';
import type { CompilerOptions } from './contract.ts';
import type { Graph } from './graph/graph.ts';
import type { Store } from './store.ts';

/** What every stage of the compiler is built on. */
export interface Context {
  graph: Graph;
  store: Store;
  options: CompilerOptions;
  access: Access;
  certificates: Certificates;
}
