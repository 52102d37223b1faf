import type { Logger } from 'pino';
import type { BackendPolicyConfig } from '../../../common/config/backend-policy.ts';
import type { Exchange } from '../../http/exchange.ts';
import type { Expression } from '../../http/expression.ts';
import type { Cell } from '../../../common/ops/metrics.ts';
import type { Peers } from '../../runtime/workers/peers.ts';
import type { BackendMeter } from '../../upstream/backend-meter.ts';
import type { Backend } from '../../upstream/backend.ts';
import { Balancer } from './balancing/balancer.ts';
import { keyOf } from './balancing/hash.ts';
import type { Place } from './balancing/tiers.ts';
import type { BackendDescription } from '../../upstream/description.ts';
import { Ejection } from './health/ejection.ts';
import { HealthChecks } from './health/health-checks.ts';
import { CircuitBreaker } from './protection/circuit-breaker.ts';
import { type Pool, PoolLimit } from './protection/pool-limit.ts';
import { RetryBudget } from './protection/retry-budget.ts';
import { keepPart, type PartContext } from './part.ts';
import { RequestAdmission } from '../../upstream/request-admission.ts';
import { Admission, type AdmissionListener } from '../../upstream/admission.ts';

interface BackendPolicyContext {
  place: Place;
  log: Logger;
  peers: Peers | undefined;
  meter: BackendMeter;
  backend(id: string): Backend | undefined;
  recount(): void;
}

function canServe({ config, resolving, policy, endpoints }: Backend): boolean {
  if (config?.broken !== undefined || policy?.breaker?.admits === false) return false;
  return resolving !== undefined || (policy === undefined ? endpoints.length > 0 : !policy.balancer.isEmpty);
}

/** A BackendPolicy at work on one backend. Edits change it in place, so what it has learnt survives them. */
export class ActivePolicy {
  config: BackendPolicyConfig;
  ejection: Ejection | undefined = undefined;
  pool: Pool | undefined = undefined;
  retryBudget: RetryBudget | undefined = undefined;
  breaker: CircuitBreaker | undefined = undefined;
  readonly log: Logger;
  readonly #backend: Backend;
  readonly #context: BackendPolicyContext;
  readonly #partContext: PartContext;
  readonly #failovers: Cell;
  #healthChecks: HealthChecks | undefined = undefined;
  #balancer: Balancer | undefined = undefined;
  #hashBy: Expression | undefined = undefined;

  constructor(backend: Backend, config: BackendPolicyConfig, context: BackendPolicyContext) {
    const { log, meter, recount } = context;
    const standingChanged = (): void => {
      this.#balancer = undefined;
      recount();
    };
    this.config = config;
    this.log = log;
    this.#backend = backend;
    this.#context = context;
    this.#partContext = { backend, log, meter, standingChanged };
    this.#failovers = meter.cell('failovers');
  }

  get balancer(): Balancer {
    return (this.#balancer ??= new Balancer(
      this.#backend.endpoints,
      this.config.balancing,
      this.#context.place,
    ));
  }

  /** `endpointsChanged` must follow. */
  configure(config: BackendPolicyConfig, hashBy: Expression | undefined): void {
    const context = this.#partContext;
    this.config = config;
    this.#hashBy = hashBy;
    this.#healthChecks = keepPart(this.#healthChecks, config.healthCheck, HealthChecks, context);
    this.ejection = keepPart(this.ejection, config.ejection, Ejection, context);
    this.pool = keepPart(this.pool, config.pool, this.#context.peers?.Pool ?? PoolLimit, context);
    this.retryBudget = keepPart(this.retryBudget, config.retryBudget, RetryBudget, context);
    this.breaker = keepPart(this.breaker, config.breaker, CircuitBreaker, context);
  }

  endpointsChanged(): void {
    this.#healthChecks?.follow(this.#backend.endpoints);
    this.#balancer = undefined;
  }

  admitRequest(exchange: Exchange, listener: AdmissionListener): RequestAdmission {
    return new RequestAdmission(this, keyOf(this.#hashBy?.(exchange)), listener, exchange);
  }

  admitConnection(client: string, host: string, listener: AdmissionListener): Admission {
    return new Admission(this, this.connectionKey(client, host), listener);
  }

  /** To an expression a connection is a request with only `source.ip` and, from SNI, `request.host`. */
  connectionKey(clientAddress: string, host: string): number | undefined {
    const request: Partial<Exchange> = { clientAddress, host, method: '', path: '', search: '', headers: [] };
    return keyOf(this.#hashBy?.(request as Exchange));
  }

  /** The second backend that could take a request now. The fallback stands in only for an open breaker. */
  standby(circuitOpen: boolean): Backend | undefined {
    const { failover, fallbackBackend } = this.config;
    return this.#serving(failover) ?? (circuitOpen ? this.#serving(fallbackBackend) : undefined);
  }

  /** As `standby`, for a request that will go there. */
  divert(circuitOpen: boolean): Backend | undefined {
    const standby = this.standby(circuitOpen);
    if (standby !== undefined) this.#failovers.value++;
    return standby;
  }

  describe(): Pick<BackendDescription, 'policy' | 'breaker' | 'queued'> {
    return { policy: this.config.id, breaker: this.breaker?.state, queued: this.pool?.queued };
  }

  stop(): void {
    this.configure({ id: this.config.id, balancing: this.config.balancing }, this.#hashBy);
    this.#context.meter.release();
  }

  #serving(id: string | undefined): Backend | undefined {
    const backend = id === undefined ? undefined : this.#context.backend(id);
    return backend !== undefined && canServe(backend) ? backend : undefined;
  }
}
