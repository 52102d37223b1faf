const PREFIX = 'RemovedHeader/';

/** The id of the policy that only removes a client's copies of this header. */
export function removalId(header: string): string {
  return PREFIX + header;
}

/** Among a rule's policies, it stands for no object of the user's. */
export function isRemoval(id: string): boolean {
  return id.startsWith(PREFIX);
}

export function removedHeader(id: string): string {
  return id.slice(PREFIX.length);
}
