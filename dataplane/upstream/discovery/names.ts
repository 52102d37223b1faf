import type { SrvRecord } from 'node:dns';
import { lookup, Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { isLocalOnly } from '../../../common/net/address.ts';
import { hostsFileAddresses, looksAbsolute, searchOrder, type SystemFiles } from './system-dns.ts';

/** For answers that come with no TTL: the hosts file's and the system resolver's. */
const UNTIMED_TTL_MS = 30_000;
const NO_SUCH_RECORD = new Set(['ENOTFOUND', 'ENODATA']);
/** A server that answers so is alive, and may know the next name of the search. */
const DECLINED = new Set(['ESERVFAIL', 'EREFUSED']);

export interface Addresses {
  /** Empty when the name does not exist. */
  addresses: string[];
  ttlMs: number;
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}

function orNone<Item>(answer: Promise<Item[]>): Promise<Item[]> {
  return answer.catch((error: unknown) => (NO_SUCH_RECORD.has(codeOf(error)) ? [] : Promise.reject(error)));
}

/** Leaves out a family that this host has no route for, unless that leaves nothing. */
function reachable(addresses: string[]): string[] {
  if (new Set(addresses.map(isIP)).size < 2) return addresses;
  const own = Object.values(networkInterfaces()).flatMap((list = []) => list.map(({ address }) => address));
  const families = new Set(own.filter((address) => !isLocalOnly(address)).map(isIP));
  const routed = addresses.filter((address) => families.has(isIP(address)));
  return routed.length > 0 ? routed : addresses;
}

/**
 * Resolves as the system would, but asks DNS itself, because `getaddrinfo` hides TTLs and knows no SRV.
 * A method rejects when DNS did not answer, which is not the same as an answer with no record.
 */
export class Names {
  readonly #resolver = new Resolver({ timeout: 1000, tries: 2 });
  readonly #files: SystemFiles;
  readonly #usesSystem: boolean;

  constructor(nameservers: readonly string[] | undefined, files: SystemFiles) {
    this.#files = files;
    this.#usesSystem = nameservers === undefined;
    if (nameservers !== undefined) this.#resolver.setServers(nameservers);
  }

  async addresses(name: string): Promise<Addresses> {
    const listed = isIP(name) ? [name] : await hostsFileAddresses(name, this.#files);
    if (listed.length > 0) return { addresses: listed, ttlMs: UNTIMED_TTL_MS };
    const answer = this.#search(name, (each) => this.#addressRecords(each));
    const records = await answer.catch(() => undefined);
    if (records?.length) {
      const ttlMs = Math.min(...records.map(({ ttl }) => ttl)) * 1000;
      return { addresses: reachable(records.map(({ address }) => address)), ttlMs };
    }
    // The system may know more: mDNS, a VPN's own servers, a hosts file elsewhere.
    const asked = records === undefined && looksAbsolute(name) ? `${name}.` : name;
    const known = this.#usesSystem ? await lookup(asked, { all: true }).catch(() => []) : [];
    if (known.length === 0) await answer;
    return { addresses: known.map(({ address }) => address), ttlMs: known.length > 0 ? UNTIMED_TTL_MS : 0 };
  }

  services(name: string): Promise<SrvRecord[]> {
    return this.#search(name, (each) => orNone(this.#resolver.resolveSrv(each)));
  }

  cancel(): void {
    this.#resolver.cancel();
  }

  async #search<Item>(name: string, ask: (name: string) => Promise<Item[]>): Promise<Item[]> {
    let declined: unknown;
    let inDoubt = false;
    for (const candidate of await searchOrder(name, this.#files)) {
      // An outage must not hand the name to a wildcard. The cluster's own domains have none.
      if (inDoubt && !candidate.slice(name.length).includes('.svc.')) continue;
      try {
        const records = await ask(candidate);
        if (records.length > 0) return records;
      } catch (error) {
        const ofAbsolute = candidate === name && looksAbsolute(name);
        if (!ofAbsolute && !DECLINED.has(codeOf(error))) throw error;
        inDoubt ||= ofAbsolute && codeOf(error) !== 'EREFUSED';
        // That a server declines a search domain says nothing about the name itself.
        if (candidate === name || codeOf(error) === 'ESERVFAIL') declined = error;
      }
    }
    if (declined !== undefined) throw declined;
    return [];
  }

  /** Some servers never answer for one family, so a failure counts only if the other has no record. */
  async #addressRecords(name: string): Promise<{ address: string; ttl: number }[]> {
    const answers = await Promise.allSettled([
      orNone(this.#resolver.resolve4(name, { ttl: true })),
      orNone(this.#resolver.resolve6(name, { ttl: true })),
    ]);
    const records = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []));
    const failure = answers.find((answer) => answer.status === 'rejected');
    if (records.length === 0 && failure !== undefined) throw failure.reason;
    return records;
  }
}
