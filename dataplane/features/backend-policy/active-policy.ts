import type { Logger } from 'pino';
import type { BackendPolicyConfig, PoolConfig } from '../../../common/config/backend-policy.ts';
import type { Exchange } from '../../http/exchange.ts';
import { connectionView, type Expression } from '../../http/expression.ts';
import type { Cell } from '../../../common/ops/metrics.ts';
import type { Host } from '../../http/feature.ts';
import type { Endpoint } from '../../upstream/endpoint.ts';
import type {
  Admission,
  AdmissionListener,
  Governor,
  GovernorContext,
  GovernorKind,
  Place,
  RequestAdmission,
} from '../../upstream/governor.ts';
import type { Backend } from '../../upstream/backend.ts';
import { Balancer } from './balancing/balancer.ts';
import { keyOf } from './balancing/hash.ts';
import type { BackendDescription } from '../../upstream/description.ts';
import { Ejection } from './health/ejection.ts';
import { HealthChecks } from './health/health-checks.ts';
import { CircuitBreaker } from './protection/circuit-breaker.ts';
import { type Pool, PoolLimit } from './protection/pool-limit.ts';
import { RemotePool } from './protection/shared-pool.ts';
import { RetryBudget } from './protection/retry-budget.ts';
import { applySection, type SectionContext } from './section.ts';
import { HttpAdmission } from './request-admission.ts';
import { PolicyAdmission } from './admission.ts';

interface BackendPolicyContext extends GovernorContext {
  place: Place;
  host: Host;
  /** By their source. */
  expressions: ReadonlyMap<string, Expression>;
}

export function createGovernors(host: Host, place: Place): GovernorKind {
  const expressions = new Map<string, Expression>();
  return {
    async prepare(configs) {
      expressions.clear();
      for (const { hashBy } of configs.map(({ balancing }) => balancing)) {
        if (hashBy === undefined || expressions.has(hashBy)) continue;
        const { loadExpression } = await import('../../http/expression.ts');
        expressions.set(hashBy, await loadExpression(hashBy));
      }
    },
    govern: (backend, config, context) =>
      new ActivePolicy(backend, config, { ...context, place, host, expressions }),
  };
}

function canServe({ config, resolving, governor, endpoints }: Backend): boolean {
  const policy = governor instanceof ActivePolicy ? governor : undefined;
  if (config?.broken !== undefined || policy?.breaker?.admits === false) return false;
  return resolving !== undefined || (policy === undefined ? endpoints.length > 0 : !policy.balancer.isEmpty);
}

/** A BackendPolicy at work on one backend. Edits change it in place, so what it has learnt survives them. */
export class ActivePolicy implements Governor {
  config: BackendPolicyConfig;
  ejection: Ejection | undefined = undefined;
  pool: Pool | undefined = undefined;
  retryBudget: RetryBudget | undefined = undefined;
  breaker: CircuitBreaker | undefined = undefined;
  readonly log: Logger;
  readonly #backend: Backend;
  readonly #context: BackendPolicyContext;
  readonly #sectionContext: SectionContext;
  readonly #failovers: Cell;
  #healthChecks: HealthChecks | undefined = undefined;
  #balancer: Balancer | undefined = undefined;
  #hashBy: Expression | undefined = undefined;

  constructor(backend: Backend, config: BackendPolicyConfig, context: BackendPolicyContext) {
    const { host, log, meter, recount } = context;
    const statusChanged = (): void => {
      this.#balancer = undefined;
      recount();
    };
    this.config = config;
    this.log = log;
    this.#backend = backend;
    this.#context = context;
    this.#sectionContext = { backend, host, log, meter, statusChanged };
    this.#failovers = meter.counter(
      'sluice_backend_failovers_total',
      'Requests sent on to a failover or fallback backend.',
    );
  }

  get balancer(): Balancer {
    return (this.#balancer ??= new Balancer(
      this.#backend.endpoints,
      this.config.balancing,
      this.#context.place,
    ));
  }

  configure(config: BackendPolicyConfig): void {
    const { hashBy } = config.balancing;
    this.#hashBy = hashBy === undefined ? undefined : this.#context.expressions.get(hashBy);
    this.#apply(config);
  }

  endpointsChanged(): void {
    this.#healthChecks?.follow(this.#backend.endpoints);
    this.#balancer = undefined;
  }

  admitRequest(exchange: Exchange, listener: AdmissionListener): RequestAdmission {
    return new HttpAdmission(this, keyOf(this.#hashBy?.(exchange)), listener, exchange);
  }

  admitConnection(client: string, host: string, listener: AdmissionListener): Admission {
    return new PolicyAdmission(this, this.#connectionKey(client, host), listener);
  }

  pick(client: string): Endpoint | undefined {
    return this.balancer.pick(undefined, this.#connectionKey(client, ''));
  }

  /** The second backend that could take a request now. The fallback stands in only for an open breaker. */
  standby(circuitOpen: boolean): Backend | undefined {
    const { failover, fallbackBackend } = this.config;
    return this.#serving(failover) ?? (circuitOpen ? this.#serving(fallbackBackend) : undefined);
  }

  /** As `standby`, for a request that will go there. */
  divert(circuitOpen = false): Backend | undefined {
    const standby = this.standby(circuitOpen);
    if (standby !== undefined) this.#failovers.value++;
    return standby;
  }

  describe(): Pick<BackendDescription, 'policy' | 'breaker' | 'queued'> {
    return { policy: this.config.id, breaker: this.breaker?.state, queued: this.pool?.queued };
  }

  stop(): void {
    this.#apply({ id: this.config.id, balancing: this.config.balancing });
    this.#context.meter.release();
  }

  #apply(config: BackendPolicyConfig): void {
    const context = this.#sectionContext;
    this.config = config;
    const Limit = context.host.workers > 1 ? RemotePool : PoolLimit;
    this.#healthChecks = applySection(this.#healthChecks, config.healthCheck, HealthChecks, context);
    this.ejection = applySection(this.ejection, config.ejection, Ejection, context);
    this.pool = applySection<PoolConfig, Pool>(this.pool, config.pool, Limit, context);
    this.retryBudget = applySection(this.retryBudget, config.retryBudget, RetryBudget, context);
    this.breaker = applySection(this.breaker, config.breaker, CircuitBreaker, context);
  }

  #connectionKey(clientAddress: string, host: string): number | undefined {
    return keyOf(this.#hashBy?.(connectionView(clientAddress, host)));
  }

  #serving(id: string | undefined): Backend | undefined {
    const backend = id === undefined ? undefined : this.#context.backend(id);
    return backend !== undefined && canServe(backend) ? backend : undefined;
  }
}
