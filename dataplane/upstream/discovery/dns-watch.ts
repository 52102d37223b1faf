import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { SrvConfig } from '../../../common/config/backend-policy.ts';
import type { Cell } from '../../../common/ops/metrics.ts';
import type { BackendMeter } from '../backend-meter.ts';
import type { ListedEndpoint } from '../backend.ts';
import { localAnswerError } from '../../../common/net/guarded-lookup.ts';
import { type Addresses, Names } from './names.ts';
import { srvEndpoints, usableRecords } from './srv.ts';
import { SYSTEM_FILES, type SystemFiles } from './system-dns.ts';

const MIN_TTL_MS = 1000;
const MAX_TTL_MS = 300_000;
const RETRY_MS = 2000;
const FIRST_ANSWER_MS = 5000;
const LOOKUPS_AT_ONCE = 16;

export type DnsQuestion = { nameservers: string[] | undefined } & (
  { external: { hostname: string; port: number } } | { srv: SrvConfig }
);

export interface DnsContext {
  inCluster: boolean;
  log: Logger;
  meter: BackendMeter;
  files?: SystemFiles;
  changed(): void;
}

interface Answer {
  /** Absent: DNS did not say, and the last answer stands. */
  endpoints?: ListedEndpoint[];
  validMs: number;
  fault?: string;
}

/** Keeps a backend's endpoints resolved in the background. The last answer outlives a DNS outage. */
export class DnsWatch {
  /** Settles with the first lookup, or sooner if that hangs. */
  readonly firstAnswer: Promise<void>;
  endpoints: ListedEndpoint[] = [];
  readonly #question: DnsQuestion;
  readonly #context: DnsContext;
  readonly #failures: Cell;
  #names: Names | undefined = undefined;
  #targets = new Map<string, string[]>();
  #timer: NodeJS.Timeout | undefined = undefined;
  #stopped = false;
  #failing = false;

  constructor(question: DnsQuestion, context: DnsContext) {
    this.#question = question;
    this.#context = context;
    this.#failures = context.meter.counter(
      'sluice_backend_dns_failures_total',
      'Lookups of an ExternalName or SRV name that failed.',
    );
    this.firstAnswer = new Promise((resolve) => {
      setTimeout(resolve, FIRST_ANSWER_MS).unref();
      void this.#refresh().then(resolve);
    });
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
    this.#names?.cancel();
    this.#context.meter.release();
  }

  async #refresh(): Promise<void> {
    const question = this.#question;
    const { endpoints, validMs, fault } = await this.#ask().catch((error: unknown): Answer => ({
      validMs: RETRY_MS,
      fault: String(error),
    }));
    if (this.#stopped) return;
    if (fault !== undefined) {
      const hostname = 'srv' in question ? question.srv.name : question.external.hostname;
      this.#failures.value++;
      if (!this.#failing)
        this.#context.log.warn({ hostname, reason: fault }, "a backend's name did not resolve");
    }
    this.#failing = fault !== undefined;
    this.#timer = setTimeout(() => void this.#refresh(), validMs).unref();
    if (endpoints === undefined || isDeepStrictEqual(endpoints, this.endpoints)) return;
    this.endpoints = endpoints;
    this.#context.changed();
  }

  async #ask(): Promise<Answer> {
    const question = this.#question;
    // A resolver reads resolv.conf only when it is made.
    const names = (this.#names = new Names(question.nameservers, this.#context.files ?? SYSTEM_FILES));
    if ('srv' in question) return this.#askServices(names, question.srv);
    const { hostname, port } = question.external;
    const { addresses, ttlMs } = await this.#guarded(names, hostname);
    if (addresses.length === 0) return { endpoints: [], validMs: RETRY_MS, fault: 'the name has no address' };
    const endpoints = addresses.map((address) => ({ address, port }));
    return { endpoints, validMs: Math.min(Math.max(ttlMs, MIN_TTL_MS), MAX_TTL_MS) };
  }

  /** One target that does not resolve keeps its last addresses, and does not hold up the others. */
  async #askServices(names: Names, { name, refreshMs }: SrvConfig): Promise<Answer> {
    const records = usableRecords(await names.services(name));
    const pending = [...new Set(records.map((record) => record.name))];
    const targets = new Map<string, string[]>();
    let fault = records.length === 0 ? 'the name has no SRV record' : undefined;
    const work = async (): Promise<void> => {
      for (let target = pending.pop(); target !== undefined && !this.#stopped; target = pending.pop()) {
        try {
          targets.set(target, (await this.#guarded(names, `${target}.`)).addresses);
        } catch (error) {
          targets.set(target, this.#targets.get(target) ?? []);
          fault = String(error);
        }
      }
    };
    await Promise.all(Array.from({ length: LOOKUPS_AT_ONCE }, work));
    this.#targets = targets;
    return { endpoints: srvEndpoints(records, targets), validMs: refreshMs, fault };
  }

  /** Sorted, as servers rotate their records. In a cluster one local address spoils the answer. */
  async #guarded(names: Names, hostname: string): Promise<Addresses> {
    const { addresses, ttlMs } = await names.addresses(hostname);
    const answers = addresses.map((address) => ({ address }));
    const refusal = this.#context.inCluster ? localAnswerError(hostname, answers) : undefined;
    if (refusal) throw refusal;
    return { addresses: addresses.toSorted(), ttlMs };
  }
}
