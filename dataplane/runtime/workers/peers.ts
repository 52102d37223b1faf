import type { Host } from '../../http/feature.ts';
import type { PortSharing } from '../../listeners/parts.ts';

/** What one worker's copy of a Gateway shares with the other workers' copies. A lone proxy has none. */
export interface Peers extends PortSharing {
  readonly host: Pick<Host, 'workers' | 'worker' | 'channel' | 'shared'>;
}
