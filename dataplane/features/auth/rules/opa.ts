import type { OpaConfig } from '../../../../common/config/auth.ts';
import { queryParameters, withoutParameters } from '../../../http/query.ts';
import { requestHeaders } from '../../../http/request-headers.ts';
import { outageLog } from '../../../../common/ops/log.ts';
import type { AuthContext, AuthRequest, Check } from '../contract.ts';
import { AUTHORIZER_UNAVAILABLE, forbidden } from '../refusals.ts';

/** OPA's decision log would record them. */
const SECRET_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'signature'];

/** What CEL sees, without credentials. */
function inputOf({ exchange, identity, credentialHeaders, credentialParameters }: AuthRequest): object {
  const { method, host, path, search, clientAddress } = exchange;
  const headers = requestHeaders(exchange);
  for (const name of [...SECRET_HEADERS, ...credentialHeaders]) headers.delete(name);
  const query = Object.fromEntries(queryParameters(withoutParameters(search, credentialParameters)));
  return {
    request: { method, host, path, headers: Object.fromEntries(headers), query },
    source: { ip: clientAddress },
    identity: identity && { ...identity, consumer: undefined, anonymous: undefined },
  };
}

export async function createOpaCheck(config: OpaConfig, { gateway, name, log }: AuthContext): Promise<Check> {
  const outbound = await gateway.outbound(config);
  const headers = ['content-type', 'application/json'];
  if (config.token !== undefined) headers.push('authorization', `Bearer ${config.token}`);
  const refusal = forbidden(name);
  const logOutage = outageLog(log, 'OPA gave no decision');

  return async (request) => {
    try {
      const body = JSON.stringify({ input: inputOf(request) });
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
