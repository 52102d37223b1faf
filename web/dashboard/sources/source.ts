import type { Inventory } from '../../../cli/tools/inventory/inventory.ts';

export const MAX_METRICS_BYTES = 64 * 2 ** 20;
export const SCRAPE_TIMEOUT_MS = 10_000;

export interface Scrape {
  /** Differs for each process, as counters belong to one. */
  proxy: string;
  /** A pod is believed only about the Gateways of its own namespace. */
  namespace?: string;
  /** When it answered. Absent: as the round ended. */
  at?: number;
  /** A proxy that is draining has closed its config stream on purpose. */
  stopping?: boolean;
  text: string;
}

export interface Scrapes {
  scrapes: Scrape[];
  blindSpots: string[];
}

/** Where the dashboard's facts come from. */
export interface Source {
  name: string;
  /** The least time between two loads. */
  refreshMs: number;
  /** Gives the same object for as long as nothing changes. */
  load(): Promise<Inventory>;
  scrape(gateways: readonly string[]): Promise<Scrapes>;
  close(): Promise<void>;
}
