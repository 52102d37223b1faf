/** Decoded names and values. Of a repeated name the first counts, as Gateway API recommends. */
export function queryParameters(search: string): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const [name, value] of new URLSearchParams(search)) {
    if (!parameters.has(name)) parameters.set(name, value);
  }
  return parameters;
}
