import { hash } from 'node:crypto';
import type { CanaryConfig } from '../../../common/config/canary.ts';
import { type Side, type Split, type SplitKind, VARIANT } from '../../http/destination.ts';
import type { Exchange } from '../../http/exchange.ts';
import { type Expression, loadExpression } from '../../http/expression.ts';
import type { Handler, Host, Step } from '../../http/feature.ts';
import { CanaryCounts, measure } from './counts.ts';
import { CANARY_REPORTS } from './inbox.ts';

/** Where a caller stands, from 0 up to 100. Every proxy agrees, and a higher weight only adds callers. */
export function placeOf(release: string, caller: string): number {
  return (Number.parseInt(hash('sha256', `${release} ${caller}`).slice(0, 8), 16) / 2 ** 32) * 100;
}

export function createSplitKind(host: Host): SplitKind {
  const counts = new CanaryCounts();
  host.on(CANARY_REPORTS, () => counts.take());
  const load = async (source?: string) => (source === undefined ? source : loadExpression(source));
  return {
    prepare: async (config) =>
      new CanarySplit(config, counts, await load(config.when), await load(config.stickyBy)),
  };
}

class CanarySplit implements Split {
  readonly #config: CanaryConfig;
  readonly #counts: CanaryCounts;
  readonly #variant: string;
  readonly #when: Expression | undefined;
  readonly #stickyBy: Expression | undefined;

  constructor(config: CanaryConfig, counts: CanaryCounts, when?: Expression, stickyBy?: Expression) {
    this.#config = config;
    this.#counts = counts;
    this.#variant = `${config.id}@${config.release}`;
    this.#when = when;
    this.#stickyBy = stickyBy;
  }

  step(hasEndpoints: () => boolean, sessionSide: (exchange: Exchange) => Side | undefined): Step {
    return (exchange) => {
      if (!this.#selects(exchange, sessionSide)) return true;
      if (hasEndpoints()) VARIANT.set(exchange, this.#variant);
      else if (this.#config.measured) this.#counts.noteAbsent(this.#config);
      return true;
    };
  }

  handler(stable: Handler, canary: Handler): Handler {
    const [toStable, toCanary] = [this.#measured(stable, 'stable'), this.#measured(canary, 'canary')];
    return (exchange) => (VARIANT.get(exchange) === undefined ? toStable(exchange) : toCanary(exchange));
  }

  #measured(send: Handler, side: Side): Handler {
    if (!this.#config.measured) return send;
    const tally = () => this.#counts.tally(this.#config, side);
    const backend = side === 'canary' ? this.#config.backend : undefined;
    return (exchange) => {
      if (exchange.finished) return;
      measure(exchange, tally, backend);
      send(exchange);
    };
  }

  #selects(exchange: Exchange, sessionSide: (exchange: Exchange) => Side | undefined): boolean {
    const { weight, release } = this.#config;
    if (weight === 100 || this.#when?.(exchange) === true) return true;
    if (weight === 0) return false;
    const side = sessionSide(exchange);
    if (side !== undefined) return side === 'canary';
    const caller = this.#stickyBy?.(exchange) ?? '';
    return (caller === '' ? Math.random() * 100 : placeOf(release, String(caller))) < weight;
  }
}
