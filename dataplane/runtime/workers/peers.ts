import type { PoolConfig } from '../../../common/config/backend-policy.ts';
import type { Host } from '../../http/feature.ts';
import type { PortSharing } from '../../listeners/parts.ts';
import type { PartContext } from '../../features/backend-policy/part.ts';
import type { Pool } from '../../features/backend-policy/protection/pool-limit.ts';

/** What one worker's copy of a Gateway shares with the other workers' copies. A lone proxy has none. */
export interface Peers extends PortSharing {
  readonly host: Pick<Host, 'workers' | 'worker' | 'channel' | 'shared'>;
  readonly Pool: new (config: PoolConfig, context: PartContext) => Pool;
}
