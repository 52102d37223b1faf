import { canonicalAddress } from '../../common/net/address.ts';
import type { Exchange } from '../http/exchange.ts';
import { dashed, firstHeader, joinedHeader, removeHeadersWhere, setHeader } from '../http/headers.ts';

function describesClient(name: string): boolean {
  if (!name.startsWith('x')) return name === 'forwarded';
  const spelling = dashed(name);
  return spelling.startsWith('x-forwarded-') || spelling === 'x-real-ip';
}

/** A trusted proxy vouches for the usual spellings only; the others passed through it unseen. */
function isDisguised(name: string): boolean {
  return name.includes('_') && describesClient(name);
}

function hopAddress(hop: string): string | undefined {
  const [, bracketed, withPort] = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(hop) ?? [];
  return canonicalAddress(bracketed ?? withPort ?? hop);
}

/** Reads from the right, as each proxy vouches only for the hop that it appended. */
function clientInChain(chain: string, peer: string, isTrusted: (address: string) => boolean): string {
  let client = peer;
  for (const hop of chain.split(',').reverse()) {
    const address = hopAddress(hop.trim());
    if (address === undefined) break;
    client = address;
    if (!isTrusted(address)) break;
  }
  return client;
}

/** What the settings point to. With nothing usable there, the chain is read as usual. */
function statedClient({ handler, headers }: Exchange, chain: string | undefined): string | undefined {
  const { clientAddress } = handler.settings;
  if (clientAddress === undefined) return undefined;
  const { header, hops = 1 } = clientAddress;
  const hop = (header === undefined ? chain : joinedHeader(headers, header))?.split(',').at(-hops);
  return hop === undefined ? undefined : hopAddress(hop.trim());
}

/** A backend may believe the named header too, so it gets only what a trusted proxy sent. */
function removeUnvouched({ headers, connection }: Exchange, header: string): void {
  const spelling = dashed(header);
  removeHeadersWhere(
    headers,
    (name) => dashed(name) === spelling && (name !== header || !connection.trusted),
  );
}

function extendForwarded(exchange: Exchange, isTrusted: (address: string) => boolean): void {
  const { headers, connection } = exchange;
  removeHeadersWhere(headers, isDisguised);
  const chain = joinedHeader(headers, 'x-forwarded-for');
  const stated = statedClient(exchange, chain);
  if (stated !== undefined) exchange.clientAddress = stated;
  else if (chain) exchange.clientAddress = clientInChain(chain, connection.address, isTrusted);
  setHeader(headers, 'x-forwarded-for', chain ? `${chain}, ${connection.address}` : connection.address);
  const scheme = joinedHeader(headers, 'x-forwarded-proto')?.split(',').at(-1)!.trim().toLowerCase();
  if (scheme === 'http' || scheme === 'https') exchange.scheme = scheme;
  setHeader(headers, 'x-forwarded-proto', exchange.scheme);
  if (firstHeader(headers, 'x-forwarded-host') === undefined)
    headers.push('x-forwarded-host', exchange.authority);
}

/** Settles the client's address and scheme, and tells the backend the same. */
export function applyForwarded(exchange: Exchange, isTrusted: (address: string) => boolean): void {
  const { headers, connection } = exchange;
  exchange.clientAddress = connection.address;
  exchange.scheme = connection.tls === undefined ? 'http' : 'https';
  const header = exchange.handler.settings.clientAddress?.header;
  if (header !== undefined) removeUnvouched(exchange, header);
  if (connection.trusted) return extendForwarded(exchange, isTrusted);
  removeHeadersWhere(headers, describesClient);
  headers.push('x-forwarded-for', connection.address, 'x-forwarded-proto', exchange.scheme);
  headers.push('x-forwarded-host', exchange.authority);
}
