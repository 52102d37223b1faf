/** Decoded names and values. Of a repeated name the first counts, as Gateway API recommends. */
export function queryParameters(search: string): Map<string, string> {
  const parameters = new Map<string, string>();
  for (const [name, value] of new URLSearchParams(search)) {
    if (!parameters.has(name)) parameters.set(name, value);
  }
  return parameters;
}

/** The other parameters keep their order and their spelling. */
export function withoutParameters(search: string, names: readonly string[]): string {
  if (names.length === 0 || search === '') return search;
  const kept = search
    .slice(1)
    .split('&')
    .filter((pair) => !names.includes(new URLSearchParams(`?${pair}`).keys().next().value ?? ''));
  return kept.length === 0 ? '' : `?${kept.join('&')}`;
}
