import type { StreamRouteResource } from '../../common/config/routes.ts';
import type { Part, Prepared, SortedChanges } from '../http/changes.ts';
import { compileMatch } from './match.ts';
import { Router } from './router.ts';
import { WeightedChoice } from './weighted.ts';

export interface StreamRoute {
  id: string;
  /** Backend ids. `undefined` is an invalid reference, whose share of connections is refused. */
  backends: WeightedChoice<string | undefined>;
}

const ANY_CONNECTION = compileMatch({ path: { type: 'PathPrefix', value: '/' } });

/** A Gateway's TLS, TCP and UDP routes, which compete by hostname and seniority alone. */
export class StreamRoutes implements Part {
  readonly #router = new Router<StreamRoute>();
  readonly #withdrawals = new Map<string, (() => void)[]>();

  /** `host` is the SNI name, or empty. */
  find(listener: string, host: string): StreamRoute | undefined {
    return this.#router.find(listener, { host, method: '', path: '/', search: '', headers: [] });
  }

  prepare({ streamRoute }: SortedChanges): Prepared {
    return { commit: () => this.#update(streamRoute.upserts, streamRoute.removedIds) };
  }

  #update(upserts: readonly StreamRouteResource[], removedIds: readonly string[]): void {
    for (const id of [...removedIds, ...upserts.map((route) => route.id)]) {
      for (const withdraw of this.#withdrawals.get(id) ?? []) withdraw();
      this.#withdrawals.delete(id);
    }
    for (const { id, seniority, attachments, backends } of upserts) {
      const choices = backends.map(({ backend, weight }) => ({ item: backend, weight }));
      const target = { id, backends: new WeightedChoice(choices) };
      const candidates = [{ match: ANY_CONNECTION, seniority, position: 0, target }];
      this.#withdrawals.set(
        id,
        attachments.map(({ listener, hostnames }) => this.#router.add(listener, hostnames, candidates)),
      );
    }
  }
}
