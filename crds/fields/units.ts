const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

const SUFFIX_FACTOR: Record<string, number> = {
  '': 1,
  m: 1e-3,
  k: 1e3,
  M: 1e6,
  G: 1e9,
  T: 1e12,
  Ki: 2 ** 10,
  Mi: 2 ** 20,
  Gi: 2 ** 30,
  Ti: 2 ** 40,
};

/** Gateway API's durations, and days. */
export const DURATION_PATTERN = /^([0-9]{1,5}(d|h|ms|m|s)){1,4}$/;
/** A calendar month, which only a rate limit's window may be. */
export const MONTH_WINDOW = '1mo';
export const QUANTITY_PATTERN = /^([0-9]{1,15}(?:\.[0-9]{1,9})?)(Ki|Mi|Gi|Ti|m|k|M|G|T)?$/;

export function durationMs(text: string): number {
  if (!DURATION_PATTERN.test(text)) throw new RangeError(`${JSON.stringify(text)} is not a duration`);
  let total = 0;
  for (const [, amount, unit = ''] of text.matchAll(/(\d+)([a-z]+)/g)) {
    total += Number(amount) * (UNIT_MS[unit] ?? 0);
  }
  return total;
}

/** Rounds a fraction of a byte up, as Kubernetes does. */
export function quantityBytes(quantity: string | number): number {
  if (typeof quantity === 'number') return quantity;
  const [, amount, suffix = ''] = QUANTITY_PATTERN.exec(quantity) ?? [];
  if (amount === undefined) throw new RangeError(`${JSON.stringify(quantity)} is not a quantity`);
  // Fifteen digits hide the binary error that would round 1.1k up to 1101.
  return Math.ceil(Number((Number(amount) * (SUFFIX_FACTOR[suffix] ?? 1)).toPrecision(15)));
}
