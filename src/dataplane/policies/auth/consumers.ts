import type { ConsumerConfig, Expiring } from '../../../protocol/auth.ts';
import type { ConsumerResource } from '../../../protocol/config.ts';
import type { Identity } from '../../exchange.ts';

/** A Consumer, as one authentication method knows it. */
export interface Member {
  /** `namespace/name`. */
  id: string;
  config: ConsumerConfig;
  identity: Identity;
}

interface Directory {
  byName: Map<string, Member>;
  byKey: Map<string, Set<Member>>;
}

const NO_CLAIMS = Object.freeze({});

export function isCurrent({ expiresAt }: Expiring): boolean {
  return expiresAt === undefined || Date.now() < expiresAt;
}

export function directoryName(policy: string, method: string): string {
  return `${policy}#${method}`;
}

/**
 * A Gateway's Consumers, with a directory for each method that selects some. Methods look here on
 * every request, so a revoked credential stops working with the message that removes it.
 */
export class Consumers {
  readonly #resources = new Map<string, ConsumerResource>();
  readonly #directories = new Map<string, Directory>();

  named(directory: string, name: string): Member | undefined {
    return this.#directories.get(directory)?.byName.get(name);
  }

  holdersOfKey(directory: string, sha256: string): ReadonlySet<Member> | undefined {
    return this.#directories.get(directory)?.byKey.get(sha256);
  }

  update(upserts: readonly ConsumerResource[], removedIds: readonly string[]): void {
    for (const id of removedIds) this.#remove(id);
    for (const resource of upserts) {
      this.#remove(resource.id);
      this.#add(resource);
    }
  }

  clear(): void {
    this.#resources.clear();
    this.#directories.clear();
  }

  #add(resource: ConsumerResource): void {
    const { id, config } = resource;
    this.#resources.set(id, resource);
    for (const { policy, method } of resource.selectedBy) {
      const name = directoryName(policy, method);
      const directory: Directory = this.#directories.get(name) ?? { byName: new Map(), byKey: new Map() };
      this.#directories.set(name, directory);
      const identity = {
        subject: config.name,
        scopes: config.scopes,
        claims: NO_CLAIMS,
        tier: config.tier,
        method,
        consumer: id,
      };
      const member = { id, config, identity };
      directory.byName.set(config.name, member);
      for (const { sha256 } of config.apiKeys) {
        directory.byKey.set(sha256, (directory.byKey.get(sha256) ?? new Set<Member>()).add(member));
      }
    }
  }

  #remove(id: string): void {
    const resource = this.#resources.get(id);
    if (resource === undefined) return;
    this.#resources.delete(id);
    for (const { policy, method } of resource.selectedBy) {
      const name = directoryName(policy, method);
      const { byName, byKey } = this.#directories.get(name)!;
      const member = byName.get(resource.config.name)!;
      for (const { sha256 } of resource.config.apiKeys) {
        byKey.get(sha256)?.delete(member);
        if (byKey.get(sha256)?.size === 0) byKey.delete(sha256);
      }
      byName.delete(resource.config.name);
      if (byName.size === 0) this.#directories.delete(name);
    }
  }
}
