import type { UnboundPort } from '../../../../common/config/stream.ts';
import type { DataPlane } from '../../data-plane.ts';
import type { ApplyResult } from '../../serving-plane.ts';
import type { ConfigChange } from '../contract.ts';

/** Holds a prepared update until the coordinator has heard from every worker. There is one at a time. */
export class StagedUpdates {
  readonly #dataPlane: DataPlane;
  #staged: { verdict: PromiseWithResolvers<void>; applied: Promise<ApplyResult> } | undefined = undefined;

  constructor(dataPlane: DataPlane) {
    this.#dataPlane = dataPlane;
  }

  prepare(gateway: string, change: ConfigChange): Promise<void> {
    return new Promise((resolve, reject) => {
      const agreed = (): Promise<void> => {
        this.#staged = { verdict: Promise.withResolvers(), applied };
        resolve();
        return this.#staged.verdict.promise;
      };
      const applied =
        'delta' in change
          ? this.#dataPlane.apply(gateway, change.delta, agreed)
          : this.#dataPlane.replace(gateway, change.resources, agreed);
      applied.catch(reject);
    });
  }

  async commit(): Promise<UnboundPort[]> {
    const { verdict, applied } = this.#staged!;
    this.#staged = undefined;
    verdict.resolve();
    return (await applied).unbound;
  }

  /** Does nothing on a worker that refused the update itself. */
  async discard(): Promise<void> {
    const staged = this.#staged;
    this.#staged = undefined;
    staged?.verdict.reject(new Error('another worker refused the config'));
    await staged?.applied.catch(() => undefined);
  }
}
