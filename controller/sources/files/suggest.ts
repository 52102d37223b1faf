/** Edits that turn one text into the other, a swap of neighbours counting as one. */
function distance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    for (let column = 1; column <= b.length; column++) {
      const replaced = last[column - 1]! + (a[row - 1] === b[column - 1] ? 0 : 1);
      const swapped = row > 1 && column > 1 && a[row - 1] === b[column - 2] && a[row - 2] === b[column - 1];
      const best = Math.min(last[column]! + 1, current[column - 1]! + 1, replaced);
      current.push(swapped ? Math.min(best, beforeLast[column - 2]! + 1) : best);
    }
    [beforeLast, last] = [last, current];
  }
  return last[b.length]!;
}

/** The candidate that `word` is most likely a misspelling of, ignoring case. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  const all = [...candidates];
  // Nearly every word is spelt right, and each object's kind and group come through here.
  if (all.includes(word)) return word;
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.ceil(word.length / 4)) + 1;
  for (const candidate of all) {
    if (Math.abs(candidate.length - word.length) >= bestDistance) continue;
    const found = distance(word.toLowerCase(), candidate.toLowerCase());
    if (found < bestDistance) [best, bestDistance] = [candidate, found];
  }
  return best;
}
