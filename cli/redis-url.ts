import { parseRedisUrl } from '../common/net/redis-url.ts';
import { UsageError } from './errors.ts';

// Commander would quote a refused value, and this one may hold a password.
export function requireRedisUrl(url: string): void {
  try {
    parseRedisUrl(url);
  } catch (error) {
    throw new UsageError(`--redis: ${(error as Error).message}`);
  }
}
