import type { OpaConfig } from '../../../../protocol/auth.ts';
import { Outbound } from '../../../outbound.ts';
import { queryParameters } from '../../../query.ts';
import type { Check, Inquiry, Surroundings } from '../contract.ts';
import { AUTHORIZER_UNAVAILABLE, forbidden, outageLog } from '../refusals.ts';

/** OPA's decision log would record them. */
const SECRET_HEADERS = new Set(['authorization', 'proxy-authorization', 'cookie', 'signature']);

/** What CEL sees, without credentials. */
function inputOf({ exchange, identity, credentialHeaders }: Inquiry): object {
  const { method, host, path, search, clientAddress } = exchange;
  const headers = new Map<string, string>();
  for (let i = 0; i < exchange.headers.length; i += 2) {
    const [name, value] = [exchange.headers[i]!, exchange.headers[i + 1]!];
    if (SECRET_HEADERS.has(name) || credentialHeaders.has(name)) continue;
    headers.set(name, headers.has(name) ? `${headers.get(name)}, ${value}` : value);
  }
  const query = Object.fromEntries(queryParameters(search));
  return {
    request: { method, host, path, headers: Object.fromEntries(headers), query },
    source: { ip: clientAddress },
    identity: identity && { ...identity, consumer: undefined },
  };
}

export async function createOpaCheck(
  config: OpaConfig,
  { gateway, name, log }: Surroundings,
): Promise<Check> {
  const outbound = await Outbound.create({ ...config, inCluster: gateway.inCluster });
  const headers = ['content-type', 'application/json'];
  if (config.token !== undefined) headers.push('authorization', `Bearer ${config.token}`);
  const refusal = forbidden(name);
  const logOutage = outageLog(log, 'OPA gave no decision');

  return async (inquiry) => {
    try {
      const body = JSON.stringify({ input: inputOf(inquiry) });
      const { result } = (await outbound.json(config.uri, { method: 'POST', headers, body })) as {
        result?: true | { allow?: unknown } | null;
      };
      return result === true || result?.allow === true ? undefined : refusal;
    } catch (error) {
      logOutage(error);
      return AUTHORIZER_UNAVAILABLE;
    }
  };
}
