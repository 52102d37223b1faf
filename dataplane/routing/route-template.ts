import type { Match } from '../../common/config/routes.ts';
import { compileMatch } from './match.ts';
import { PathIndex } from './path-index.ts';

const indexes = new WeakMap<readonly Match[], PathIndex<string>>();

function templateOf({ path, grpc }: Match): string {
  return grpc === undefined ? path.value : `/${grpc.service?.value ?? '*'}/${grpc.method?.value ?? '*'}`;
}

/** The path of the match that takes `path`, as the route spells it, so that no caller adds a value. */
export function routeTemplate(matches: readonly Match[], path: string): string | undefined {
  let index = indexes.get(matches);
  if (index === undefined) {
    indexes.set(matches, (index = new PathIndex()));
    for (const [position, each] of matches.entries()) {
      const match = compileMatch({ path: each.path, grpc: each.grpc });
      index.add({ match, seniority: '', position, target: templateOf(each) });
    }
  }
  return index.find({ method: '', host: '', path, search: '', headers: [] });
}
