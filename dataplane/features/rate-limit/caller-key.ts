import { parseAddress } from '../../../common/net/address.ts';
import { digest } from '../../../common/digest.ts';
import type { Exchange } from '../../http/exchange.ts';
import { loadExpression, type RequestView } from '../../http/expression.ts';

const MAX_PLAIN_LENGTH = 64;
/** Starts every key that is not a caller's own short text, so that the two kinds never collide. */
const ENCODED = '\0';

/** One subscriber has a whole /64, and could otherwise take a new counter for each request. */
function addressGroup({ clientAddress }: RequestView): string {
  if (!clientAddress.includes(':')) return clientAddress;
  const address = parseAddress(clientAddress);
  return address?.family === 6 ? `${(address.value >> 64n).toString(16)}/64` : clientAddress;
}

function encode(values: unknown[]): string {
  const text = JSON.stringify(values);
  return ENCODED + (text.length > MAX_PLAIN_LENGTH ? digest(text) : text);
}

/** Gives a request's counter a name of bounded length. `failed` is told of a part that has no value. */
export async function loadCallerKey(
  by: readonly string[],
  failed: (exchange: Exchange) => undefined,
): Promise<(exchange: Exchange) => string> {
  const parts = await Promise.all(by.map((source) => loadExpression(source, addressGroup)));
  const [only] = parts;
  if (only === undefined) return () => '';
  if (parts.length > 1) return (exchange) => encode(parts.map((part) => part(exchange) ?? failed(exchange)));
  return (exchange) => {
    const value = only(exchange) ?? failed(exchange) ?? '';
    const plain = typeof value === 'string' && value.length <= MAX_PLAIN_LENGTH && !value.startsWith(ENCODED);
    return plain ? value : encode([value]);
  };
}
