import { hash } from 'node:crypto';
import type { ApiKeyConfig } from '../../../../common/config/auth.ts';
import { outageLog } from '../../../../common/ops/log.ts';
import { problem } from '../../../http/problems.ts';
import { directoryName, isCurrent } from '../consumers.ts';
import type { AuthContext, Method } from '../contract.ts';
import { COMPACT_JWS, headerCarrier } from '../credentials.ts';
import { TOKEN_AS_KEY, WRONG_KEY } from '../refusals.ts';
const REPEATED_KEY = problem(
  400,
  'ambiguous_credentials',
  'The request repeats the parameter that carries the API key.',
);

export function createApiKeyMethod(
  { header, query }: ApiKeyConfig,
  { policy, name, consumers, log }: AuthContext,
): Method {
  const directory = directoryName(policy, name);
  const carrier = header === undefined ? undefined : headerCarrier(header);
  const logSharedKey = outageLog(log, 'an API key was refused because several Consumers hold it');

  return {
    ...(header === 'authorization'
      ? { scheme: 'Bearer' }
      : {
          scheme: 'ApiKey',
          challengeParameters: carrier
            ? `header="${header}"`
            : `query="${encodeURIComponent(query!.toWellFormed())}"`,
        }),
    header,
    query,
    authenticate({ sent, exchange }) {
      const inQuery = carrier ? undefined : new URLSearchParams(exchange.search).getAll(query!);
      if (inQuery?.[1] !== undefined) return REPEATED_KEY;
      const key = carrier?.read(sent) ?? inQuery?.[0];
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
    removeCredentials: carrier?.remove ?? (() => {}),
  };
}
