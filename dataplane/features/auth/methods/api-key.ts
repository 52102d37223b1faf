import { hash } from 'node:crypto';
import type { ApiKeyConfig } from '../../../../common/config/auth.ts';
import { outageLog } from '../../../../common/ops/log.ts';
import { directoryName, isCurrent } from '../consumers.ts';
import type { AuthContext, Method } from '../contract.ts';
import { COMPACT_JWS, headerCarrier } from '../credentials.ts';
import { TOKEN_AS_KEY, WRONG_KEY } from '../refusals.ts';

export function createApiKeyMethod(
  { header }: ApiKeyConfig,
  { policy, name, consumers, log }: AuthContext,
): Method {
  const directory = directoryName(policy, name);
  const carrier = headerCarrier(header);
  const logSharedKey = outageLog(log, 'an API key was refused because several Consumers hold it');

  return {
    ...(header === 'authorization'
      ? { scheme: 'Bearer' }
      : { scheme: 'ApiKey', challengeParameters: `header="${header}"` }),
    header,
    authenticate({ sent }) {
      const key = carrier.read(sent);
      if (key === undefined) return undefined;
      // The lookup is by digest, so its timing tells nothing of any key.
      const digest = hash('sha256', key);
      const holders = consumers.holdersOfKey(directory, digest);
      if (holders === undefined)
        return key.startsWith('eyJ') && COMPACT_JWS.test(key) ? TOKEN_AS_KEY : WRONG_KEY;
      const [holder, rival] = holders;
      if (rival !== undefined) {
        logSharedKey(new Error(`give ${holder!.id} and ${rival.id} a key each`));
        return WRONG_KEY;
      }
      const { config, keyIdentities } = holder!;
      const index = config.apiKeys.findIndex((entry) => entry.sha256 === digest && isCurrent(entry));
      return index < 0 ? WRONG_KEY : keyIdentities[index];
    },
    removeCredentials: carrier.remove,
  };
}
