import { isDeepStrictEqual } from 'node:util';
import type { Ack } from '../../common/config/stream.ts';
import type { GatewayState } from '../compile/core/contract.ts';
import type { KubeObject } from '../objects.ts';
import type { StoredCondition } from './merge-status.ts';

/** How long the status of an edited Gateway waits for an ack before it says `Pending`. */
export const EDIT_GRACE_MS = 5_000;
/** How long a Gateway stays programmed with no proxy connected, which covers a change of leader. */
export const ABSENCE_GRACE_MS = 30_000;
const MAX_ADDRESSES = 16;

type Pending = GatewayState['pending'];

const REASONS = ['Pending', 'Invalid', 'NoResources', 'AddressNotAssigned', 'AddressNotUsable'] as const;

const WAITING: Pending = {
  reason: 'Pending',
  message: 'Waiting for a proxy to acknowledge the configuration.',
};

export interface ProxyState {
  name: string;
  address: string;
  ack: Ack | undefined;
  /** What it is too old to enforce. */
  closure?: string | undefined;
}

export interface ProgressSource {
  /** The version of the Gateway's config that was published last. */
  readonly version: number;
  readonly proxies: Iterable<ProxyState>;
}

/**
 * Decides whether one Gateway is programmed. It asks for an ack of the config that the Gateway's
 * own generation brought, and not of the newest, so that edits to routes cannot make it flap.
 */
export class GatewayProgress {
  readonly uid: string | undefined;
  readonly #stream: ProgressSource;
  readonly #provisioning: boolean;
  readonly #onChange: () => void;
  #generation: number | undefined;
  #requiredVersion: number;
  /** What the proxies last showed, and for which generation. */
  #verdict: { pending: Pending; generation: number | undefined };
  #infrastructure: GatewayState;
  #grace: { timer: NodeJS.Timeout; ms: number } | undefined;
  #announced: unknown;

  /** Starts from the stored status, which is all that a new leader knows until the proxies find it. */
  constructor(gateway: KubeObject, stream: ProgressSource, provisioning: boolean, onChange: () => void) {
    const status = (gateway.status ?? {}) as Partial<GatewayState> & { conditions?: StoredCondition[] };
    const programmed = status.conditions?.find(({ type }) => type === 'Programmed');
    this.uid = gateway.metadata.uid;
    this.#stream = stream;
    this.#provisioning = provisioning;
    this.#onChange = onChange;
    this.#generation = gateway.metadata.generation;
    this.#requiredVersion = stream.version;
    this.#infrastructure = { addresses: status.addresses ?? [] };
    if (provisioning && programmed?.status !== 'True') {
      // The fault may be the provisioner's, so acks alone must not clear it before that has reported.
      const current = programmed?.observedGeneration === this.#generation;
      const reason = current ? REASONS.find((known) => known === programmed?.reason) : undefined;
      this.#infrastructure.pending = reason && programmed ? { reason, message: programmed.message } : WAITING;
    }
    this.#verdict = {
      pending: programmed?.status === 'True' ? undefined : WAITING,
      generation: programmed?.observedGeneration,
    };
  }

  get state(): GatewayState {
    const pending = this.#infrastructure.pending ?? this.#verdict.pending;
    return pending ? { ...this.#infrastructure, pending } : this.#infrastructure;
  }

  /** While true, `state` speaks of an older generation, and must not be written for the new one. */
  get undecided(): boolean {
    return this.#verdict.generation !== this.#generation;
  }

  /** Call after the generation's config has been published. */
  setGeneration(generation: number | undefined): void {
    if (generation !== this.#generation) this.#requiredVersion = this.#stream.version;
    this.#generation = generation;
    this.review();
  }

  setInfrastructure(state: GatewayState): void {
    this.#infrastructure = state;
    this.review();
  }

  /** Call when a proxy acks or leaves. */
  review(): void {
    const proxies = [...this.#stream.proxies];
    const serving = proxies.filter(({ ack }) => ack && ack.version >= this.#requiredVersion);
    const fault = findFault(proxies, serving);
    if (fault || serving.length > 0) this.#settle(fault, serving);
    else if (this.#verdict.pending === WAITING) this.#settle(WAITING, []);
    else this.#startGrace(this.undecided ? EDIT_GRACE_MS : ABSENCE_GRACE_MS);
    this.#announce();
  }

  stop(): void {
    clearTimeout(this.#grace?.timer);
    this.#grace = undefined;
  }

  #startGrace(ms: number): void {
    if (this.#grace?.ms === ms) return;
    this.stop();
    const timer = setTimeout(() => {
      this.#settle(WAITING, []);
      this.#announce();
    }, ms);
    this.#grace = { timer, ms };
  }

  #settle(pending: Pending, serving: ProxyState[]): void {
    this.stop();
    this.#verdict = { pending, generation: this.#generation };
    if (this.#provisioning) return;
    // With no Service in front of them, the proxies' own addresses are the Gateway's.
    const values = [...new Set(serving.map(({ address }) => address))].toSorted().slice(0, MAX_ADDRESSES);
    this.#infrastructure = { addresses: values.map((value) => ({ type: 'IPAddress', value })) };
  }

  #announce(): void {
    const latest = [this.state, this.undecided];
    if (isDeepStrictEqual(latest, this.#announced)) return;
    this.#announced = latest;
    this.#onChange();
  }
}

/** Names the first by name, so that the message does not change with the order in which they connected. */
function findFault(proxies: ProxyState[], serving: ProxyState[]): Pending {
  const first = (faulty: ProxyState[]): ProxyState | undefined =>
    faulty.sort((a, b) => a.name.localeCompare(b.name))[0];
  const refusing = first(proxies.filter(({ ack }) => ack?.rejection !== undefined));
  if (refusing) {
    const message = `Proxy ${refusing.name} refused the configuration: ${refusing.ack?.rejection}`;
    return { reason: 'Invalid', message };
  }
  const unbound = first(serving.filter(({ ack }) => ack?.unbound.length));
  if (unbound) {
    const ports = unbound.ack?.unbound.map(({ port, message }) => `port ${port} (${message})`);
    return { reason: 'Invalid', message: `Proxy ${unbound.name} cannot listen on ${ports?.join(', ')}.` };
  }
  const old = first(serving.filter(({ closure }) => closure !== undefined));
  return (
    old && { reason: 'Invalid', message: `Proxy ${old.name} is too old for ${old.closure}. Upgrade it.` }
  );
}
