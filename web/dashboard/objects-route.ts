import type { Report } from '../../controller/compile/core/contract.ts';
import type { Compilation } from '../../controller/sources/files/compilation.ts';
import type { FileProblem } from '../../controller/sources/files/problem.ts';
import type { Snapshot } from '../../controller/sources/files/snapshot.ts';
import { AdminError, type AdminRoute, objectOf, TEXT } from '../../common/ops/admin/route.ts';
import type { Inventory } from '../../cli/tools/inventory/inventory.ts';

export interface ObjectsReply {
  version: string;
  /** Absent when the caller already has this version. */
  inventory?: Inventory;
}

export interface Served {
  snapshot: Snapshot;
  /** Kept from the load, as finding their lines again would parse the files again. */
  problems: FileProblem[];
}

/** What `sluice dashboard` reads from `sluice run`. It loads and keeps nothing until it is called. */
export function objectsRoute(compilation: Compilation, served: () => Served | undefined): AdminRoute {
  const seen = new WeakSet<Snapshot | Report>();
  let version = '';
  return {
    method: 'GET',
    path: '/objects',
    summary: 'The objects being served, with their status and without Secrets',
    query: { unless: 'Leave the inventory out if its version is still this one.' },
    reply: objectOf({ version: TEXT }, { inventory: { type: 'object' } }),
    errors: { 503: 'The files are still being read.' },
    async handle({ query }): Promise<ObjectsReply> {
      const [{ inventoryOf }, { scrubbed }] = await Promise.all([
        import('../../cli/tools/inventory/files.ts'),
        import('./scrub.ts'),
      ]);
      const { snapshot, problems } = served() ?? {};
      if (snapshot === undefined) throw new AdminError(503, 'not_ready', 'The files are still being read.');
      // Neither is ever changed, only replaced.
      const news = [snapshot, ...compilation.reports.values()].filter((each) => !seen.has(each));
      for (const each of news) seen.add(each);
      if (news.length > 0) version = `${process.pid}-${process.hrtime.bigint()}`;
      if (query.get('unless') === version) return { version };
      return { version, inventory: await scrubbed(inventoryOf(snapshot, compilation, problems)) };
    },
  };
}
