import type { Logger } from 'pino';
import { resourceKey, type ConfigDelta, type Resource } from '../../../common/config/resources.ts';
import { CEL_CAPABILITIES } from '../../../common/cel/needs.ts';
import { ADDITIONS, Capabilities, translateDelta } from '../../../common/config/capabilities.ts';
import { patchEndpoints } from '../../../common/config/endpoint-patch.ts';
import {
  MAX_REASON_LENGTH,
  MAX_UNBOUND_PORTS,
  type Ack,
  type ControllerMessage,
  type DeltaMessage,
} from '../../../common/config/stream.ts';
import type { ServingPlane } from '../serving-plane.ts';
import { STREAM_RESTARTED, type Topic } from '../../http/messaging.ts';
import { FEATURES } from '../features.ts';
import { checkResources } from './check-resources.ts';

const RETRY_REJECTED_MS = 30_000;

export const CAPABILITIES: string[] = [
  ...ADDITIONS,
  ...CEL_CAPABILITIES,

  ...FEATURES.map(({ kind }) => kind),
];
const OWN = new Capabilities(CAPABILITIES);

/** The controller may be older or newer than this proxy. */
function translate(resource: Resource): Resource[] {
  return FEATURES.reduce(
    (all, { upgrade }) => (upgrade ? all.flatMap(upgrade) : all),
    OWN.restrict(resource),
  );
}

export type ConfigTarget = Pick<ServingPlane, 'apply' | 'replace' | 'remove' | 'ready'>;

/** Applies one stream's messages, in order, and keeps the ack that describes the outcome. */
export class ConfigFollower {
  ack: Ack = { type: 'ack', version: 0, unbound: [] };
  readonly #gateway: string;
  readonly #target: ConfigTarget;
  readonly #log: Logger;
  readonly #features: Pick<ServingPlane, 'ask'> | undefined;
  /** The controller's config. After a rejection it is ahead of what is served, and is applied whole. */
  readonly #wanted = new Map<string, Resource>();
  #version = 0;
  #triedAt = 0;

  constructor(gateway: string, target: ConfigTarget, log: Logger, features?: Pick<ServingPlane, 'ask'>) {
    this.#features = features;
    this.#gateway = gateway;
    this.#target = target;
    this.#log = log;
  }

  /** Throws when the stream itself is wrong, and only a new one can help. */
  async handle(message: ControllerMessage): Promise<void> {
    switch (message.type) {
      case 'snapshot':
        await this.#tell(STREAM_RESTARTED, undefined);
        this.#wanted.clear();
        this.#record(message.version, { upserts: message.resources, removals: [] });
        return this.#apply(undefined);
      case 'delta': {
        if (this.#version === 0 || message.version !== this.#version + 1) {
          throw new Error(`version ${message.version} does not follow version ${this.#version}`);
        }
        const delta = this.#withoutPatches(message);
        const before = this.#record(message.version, delta);
        return this.#apply(this.ack.rejection === undefined ? delta : undefined, before);
      }
      case 'heartbeat':
        return this.#retry();
      case 'deleted':
        this.#target.ready = false;
        await this.#target.remove(this.#gateway);
        throw new Error('the Gateway was deleted');
      default:
        if (FEATURES.some(({ streamMessages }) => streamMessages?.includes(message.type)))
          return this.#tell({ name: message.type }, message);
        throw new Error('the controller sent a message of an unknown type');
    }
  }

  async #tell<Message>(topic: Topic<Message>, message: Message): Promise<void> {
    await this.#features?.ask(this.#gateway, topic, message);
  }

  #withoutPatches({ upserts, removals, patches = [] }: DeltaMessage): ConfigDelta {
    const patched = patches.map((patch) => {
      const last = this.#wanted.get(resourceKey({ type: 'endpoints', id: patch.id }));
      if (last?.type !== 'endpoints') throw new Error('the controller patched endpoints that it never sent');
      return patchEndpoints(last, patch);
    });
    return { upserts: [...upserts, ...patched], removals };
  }

  /** Gives what the delta replaces or removes. */
  #record(version: number, { upserts, removals }: ConfigDelta): Map<string, Resource | undefined> {
    const keys = [...removals, ...upserts.map(resourceKey)];
    const before = new Map(keys.map((key) => [key, this.#wanted.get(key)]));
    for (const key of removals) this.#wanted.delete(key);
    for (const resource of upserts) this.#wanted.set(resourceKey(resource), resource);
    this.#version = version;
    return before;
  }

  /** A port that was taken may be free by now, and a rejection may have had a passing cause. */
  async #retry(): Promise<void> {
    if (this.ack.rejection !== undefined) {
      if (performance.now() - this.#triedAt > RETRY_REJECTED_MS) await this.#apply(undefined);
    } else if (this.ack.unbound.length > 0) {
      await this.#apply({ upserts: [], removals: [] });
    }
  }

  async #apply(delta: ConfigDelta | undefined, before?: Map<string, Resource | undefined>): Promise<void> {
    const version = this.#version;
    this.#triedAt = performance.now();
    try {
      const resources = delta?.upserts ?? [...this.#wanted.values()];
      checkResources(resources);
      for (const resource of resources) {
        const needs = OWN.missingFor(resource);
        if (needs.length > 0)
          this.#log.warn(
            { closed: resourceKey(resource), needs },
            'this proxy is too old for part of its config',
          );
      }
      const { unbound } = await (delta
        ? this.#target.apply(
            this.#gateway,
            translateDelta(delta, (key) => before?.get(key), translate),
          )
        : this.#target.replace(this.#gateway, resources.flatMap(translate)));
      const ports = unbound.slice(0, MAX_UNBOUND_PORTS);
      this.ack = {
        type: 'ack',
        version,
        unbound: ports.map(({ port, message }) => ({ port, message: message.slice(0, MAX_REASON_LENGTH) })),
      };
      this.#target.ready = true;
      if (!delta) this.#log.info({ version, resources: this.#wanted.size }, 'applied a snapshot');
    } catch (error) {
      const rejection = (error as Error).message.slice(0, MAX_REASON_LENGTH);
      this.ack = { ...this.ack, rejection };
      this.#log.error({ version, reason: rejection }, 'refused a config; the last good one still serves');
    }
  }
}
