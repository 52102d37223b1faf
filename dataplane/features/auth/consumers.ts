import type { ConsumerConfig, Expiring } from '../../../common/config/auth.ts';
import type { ConsumerResource } from '../../../common/config/resources.ts';
import type { Identity } from '../../http/exchange.ts';

/** A Consumer, as one authentication method knows it. */
export interface Member {
  /** `namespace/name`. */
  id: string;
  config: ConsumerConfig;
  identity: Identity;
  /** For each of its API keys, the identity with that key's name. */
  keyIdentities: Identity[];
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
  /** By the Consumer's id: each entry that was made for it, so that removal undoes exactly those. */
  readonly #entries = new Map<string, { name: string; member: Member }[]>();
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
    this.#entries.clear();
    this.#directories.clear();
  }

  #add(resource: ConsumerResource): void {
    const { id, config } = resource;
    const entries = resource.selectedBy.map(({ policy, method }) => {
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
        attributes: config.attributes,
      };
      const keyIdentities = config.apiKeys.map(({ name: key }) => (key ? { ...identity, key } : identity));
      const member = { id, config, identity, keyIdentities };
      directory.byName.set(config.name, member);
      for (const { sha256 } of config.apiKeys) {
        directory.byKey.set(sha256, (directory.byKey.get(sha256) ?? new Set<Member>()).add(member));
      }
      return { name, member };
    });
    this.#entries.set(id, entries);
  }

  #remove(id: string): void {
    for (const { name, member } of this.#entries.get(id) ?? []) {
      const directory = this.#directories.get(name);
      if (directory === undefined) continue;
      const { byName, byKey } = directory;
      for (const { sha256 } of member.config.apiKeys) {
        byKey.get(sha256)?.delete(member);
        if (byKey.get(sha256)?.size === 0) byKey.delete(sha256);
      }
      if (byName.get(member.config.name) === member) byName.delete(member.config.name);
      if (byName.size + byKey.size === 0) this.#directories.delete(name);
    }
    this.#entries.delete(id);
  }
}
