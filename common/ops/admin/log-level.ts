import type { Settings } from '../../config/settings.ts';
import { AdminError, type AdminRoute, objectOf } from './route.ts';

export type LogLevel = Settings['logLevel'];

const LEVELS: readonly unknown[] = ['debug', 'info', 'warn', 'error', null];
const SCHEMA = objectOf({ level: { enum: LEVELS, description: 'With null, the configured level applies.' } });

/** `apply` is given `undefined` to go back to the configured level. */
export function logLevelRoutes(apply: (level: LogLevel | undefined) => unknown): AdminRoute[] {
  let level: LogLevel | null = null;
  const route = { path: '/log-level', reply: SCHEMA };
  return [
    {
      ...route,
      method: 'GET',
      summary: 'The level that overrides the configured one',
      handle: () => ({ level }),
    },
    {
      ...route,
      method: 'PUT',
      summary: 'Overrides the log level of this process until it restarts',
      body: SCHEMA,
      async handle({ body }) {
        const wanted = (body as { level?: unknown } | null)?.level;
        if (!LEVELS.includes(wanted)) {
          throw new AdminError(
            400,
            'invalid_level',
            'level must be "debug", "info", "warn", "error" or null.',
          );
        }
        level = wanted as LogLevel | null;
        await apply(level ?? undefined);
        return { level };
      },
    },
  ];
}
