import { normalisePath } from '../net/path.ts';

export interface CachePolicyConfig {
  defaultTtlMs: number;
  staleIfErrorMs: number;
  /** CEL. */
  varyBy: string[];
  maxEntryBytes: number;
}

/** Keeps a batch under the config stream's limit on a proxy's message. */
export const MAX_LABELS_PER_BATCH = 2000;

/** What one proxy tells the others to forget. Delivering it twice does no harm. */
export interface Invalidations {
  /** The cache that sent it, which takes its return as the receipt. */
  from: string;
  /** Counts that cache's batches. */
  id: number;
  /** Digests of URLs, paths and tags. */
  labels: string[] | 'all';
}

/** Entries that match any part are removed. */
export interface Purge {
  /** As clients send them, before any rewrite. Each covers every query. */
  paths?: string[];
  /** Narrows `paths`. In lower case, with no port. */
  host?: string;
  tags?: string[];
  all?: true;
}

export interface PurgeResult {
  gateway: string;
  /** On this proxy. */
  removed: number;
  /** The controller or Redis took it; neither has yet, and it is retried; or the proxy has neither. */
  fleet: 'sent' | 'queued' | 'none';
}

const MAX_PURGE_ITEMS = 100;

/** Checks a purge that came as JSON. The error's message is meant for whoever sent it. */
export function parsePurge(json: unknown): Purge {
  if (typeof json !== 'object' || json === null || Array.isArray(json))
    throw new Error('A purge is a JSON object with paths, tags or all.');
  const { paths, host, tags, all, ...rest } = json as Record<string, unknown>;
  if (Object.keys(rest).length > 0) throw new Error('A purge has only the fields paths, host, tags and all.');
  if (all !== undefined && all !== true) throw new Error('all: write true, or leave it out.');
  const purge: Purge = {
    paths: textList(paths, 'paths').map(purgedPath),
    tags: textList(tags, 'tags'),
    ...(all && { all }),
  };
  if (host !== undefined) {
    if (typeof host !== 'string' || !/^([\w~.-]+|\[[\da-f:.]+\])$/i.test(host))
      throw new Error('host: write a hostname with no scheme or port.');
    if (all || purge.tags!.length > 0)
      throw new Error('host narrows only paths; purge tags or all without it.');
    purge.host = host.toLowerCase().replace(/\.$/, '');
  }
  if (purge.tags!.some((tag) => /[\s,]/.test(tag))) throw new Error('tags: a tag has no space or comma.');
  if (!all && purge.paths!.length + purge.tags!.length === 0) throw new Error('Give paths, tags or all.');
  return purge;
}

function textList(value: unknown, field: string): string[] {
  if (value === undefined) return [];
  const fits = Array.isArray(value) && value.length <= MAX_PURGE_ITEMS;
  if (fits && value.every((item) => typeof item === 'string' && item !== '')) return value as string[];
  throw new Error(`${field}: write a list of up to ${MAX_PURGE_ITEMS} strings, none of them empty.`);
}

function purgedPath(text: string, index: number): string {
  const path = /^\/[^?#]*$/.test(text) ? normalisePath(text) : undefined;
  if (path !== undefined) return path;
  throw new Error(`paths[${index}]: write a path with no query, such as /orders/42. It covers every query.`);
}
