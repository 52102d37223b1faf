import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import {
  OLDEST_PROTOCOL_VERSION,
  PROTOCOL_VERSION,
  STREAM_PATH,
  parseGatewayName,
  type GatewayName,
} from '../../common/config/stream.ts';
import { StreamError } from './stream-error.ts';

const BEARER_JWT = /^Bearer ([\w-]+\.[\w-]+\.[\w-]+)$/;
const PROXY_NAME = /^[\w.:-]{1,253}$/;

export interface StreamRequest {
  gateway: GatewayName;
  /** `namespace/name`. */
  key: string;
  token: string;
  proxy: string;
  address: string;
  features: string;
}

/** Everything that can be checked without asking the API server. */
export function readStreamRequest(request: IncomingMessage): StreamRequest {
  const url = URL.parse(request.url ?? '', 'https://controller');
  if (url?.pathname !== STREAM_PATH) throw new StreamError(404, `The only path is ${STREAM_PATH}.`);
  const [, token] = BEARER_JWT.exec(request.headers.authorization ?? '') ?? [];
  if (!token) throw new StreamError(401, 'A ServiceAccount token is required.');
  if (request.method !== 'POST') throw new StreamError(405, 'The stream is opened with POST.');

  const query = url.searchParams;
  const protocol = Number(query.get('protocol'));
  if (!Number.isInteger(protocol) || protocol < OLDEST_PROTOCOL_VERSION || protocol > PROTOCOL_VERSION) {
    throw new StreamError(
      426,
      `This controller speaks protocol versions ${OLDEST_PROTOCOL_VERSION} to ${PROTOCOL_VERSION}. ` +
        'Run the same release of Sluice on both ends.',
    );
  }
  const key = query.get('gateway') ?? '';
  const gateway = parseGatewayName(key);
  if (!gateway) throw new StreamError(400, '`gateway` must be NAMESPACE/NAME.');
  const proxy = query.get('proxy') ?? '';
  if (!PROXY_NAME.test(proxy)) throw new StreamError(400, '`proxy` must be a host name.');
  const address = query.get('address') ?? request.socket.remoteAddress?.replace(/^::ffff:/, '') ?? '';
  if (isIP(address) === 0) throw new StreamError(400, '`address` must be an IP address.');
  const features = query.get('features') ?? '';
  return { gateway, key, token, proxy, features, address: address.replace(/%.*/, '') };
}
