import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { BackendMeter } from '../../upstream/backend-meter.ts';
import type { Backend } from '../../upstream/backend.ts';

export interface PartContext {
  backend: Backend;
  log: Logger;
  /** To fork, not to hold series in. */
  meter: BackendMeter;
  /** An endpoint's health or ejection has changed. */
  standingChanged(): void;
}

/** One feature of a policy. It keeps what it has learnt for as long as the policy has that feature. */
export interface Part<Config> {
  readonly config: Config;
  reconfigure(config: Config): void;
  stop(): void;
}

/** Gives the part that serves `config`: the one there is, a new one, or none. */
export function keepPart<Config, Kind extends Part<Config>>(
  part: Kind | undefined,
  config: Config | undefined,
  create: new (config: Config, context: PartContext) => Kind,
  context: PartContext,
): Kind | undefined {
  if (config === undefined) return void part?.stop();
  if (part === undefined) return new create(config, context);
  if (!isDeepStrictEqual(part.config, config)) part.reconfigure(config);
  return part;
}
