export function setOrDelete<Key, Value>(map: Map<Key, Value>, key: Key, value: Value | undefined): void {
  if (value === undefined) map.delete(key);
  else map.set(key, value);
}

/** `changes` holds `undefined` for each key that has gone. */
export function applyChanges<Key, Value>(
  map: Map<Key, Value>,
  changes: ReadonlyMap<Key, Value | undefined>,
): void {
  for (const [key, value] of changes) setOrDelete(map, key, value);
}
