import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { Host } from '../../http/feature.ts';
import type { BackendMeter } from '../../upstream/backend-meter.ts';
import type { Backend } from '../../upstream/backend.ts';

export const REFUSALS = [
  'sluice_backend_refusals_total',
  'Requests that a pool limit or a breaker kept from a backend.',
] as const;

export interface SectionContext {
  backend: Backend;
  host: Host;
  log: Logger;
  /** To fork, not to hold series in. */
  meter: BackendMeter;
  /** An endpoint's health or ejection has changed. */
  statusChanged(): void;
}

/** One section of a policy. It keeps what it has learnt for as long as the policy has that section. */
export interface Section<Config> {
  readonly config: Config;
  reconfigure(config: Config): void;
  stop(): void;
}

/** Gives the section that serves `config`: the one there is, a new one, or none. */
export function applySection<Config, Kind extends Section<Config>>(
  section: Kind | undefined,
  config: Config | undefined,
  create: new (config: Config, context: SectionContext) => Kind,
  context: SectionContext,
): Kind | undefined {
  if (config === undefined) return void section?.stop();
  if (section === undefined) return new create(config, context);
  if (!isDeepStrictEqual(section.config, config)) section.reconfigure(config);
  return section;
}
