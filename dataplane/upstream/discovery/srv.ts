import type { SrvRecord } from 'node:dns';
import type { ListedEndpoint } from '../backend.ts';
import { endpointLabel } from '../endpoint.ts';

const MAX_RECORDS = 256;
/** RFC 2782 gives a record of weight zero a very small share beside the others. */
const ZERO_WEIGHT = 0.01;

/** The best records, chosen alike on every proxy. A target of `.` says that the service is not offered. */
export function usableRecords(records: readonly SrvRecord[]): SrvRecord[] {
  return records
    .filter(({ name, port }) => name !== '' && name !== '.' && port > 0)
    .sort((a, b) => a.priority - b.priority || a.port - b.port || (a.name < b.name ? -1 : 1))
    .slice(0, MAX_RECORDS);
}

/** A record's weight is shared among its target's addresses. `records` come best first. */
export function srvEndpoints(
  records: readonly SrvRecord[],
  addressesOf: ReadonlyMap<string, string[]>,
): ListedEndpoint[] {
  const endpoints = new Map<
    string,
    Required<Pick<ListedEndpoint, 'address' | 'port' | 'priority' | 'weight'>>
  >();
  for (const { name, port, priority, weight } of records) {
    const addresses = addressesOf.get(name) ?? [];
    for (const address of addresses) {
      const label = endpointLabel(address, port);
      const endpoint = endpoints.get(label) ?? { address, port, priority, weight: 0 };
      if (endpoint.priority === priority) endpoint.weight += (weight || ZERO_WEIGHT) / addresses.length;
      endpoints.set(label, endpoint);
    }
  }
  return [...endpoints.values()];
}
