/** What holds slots' values: an Exchange. The array is made when the first one is set. */
interface Holder {
  slots?: unknown[] | undefined;
}

let count = 0;
const inheritedIndexes: number[] = [];

/** A typed place on each request, for state that the core need not know. */
class Slot<Value> {
  readonly index = count++;

  get(exchange: Holder): Value | undefined {
    return exchange.slots?.[this.index] as Value | undefined;
  }

  set(exchange: Holder, value: Value): void {
    // oxlint-disable-next-line no-new-array -- Sized once, so that it need not grow.
    (exchange.slots ??= new Array<unknown>(count))[this.index] = value;
  }
}

/**
 * Call it at a module's top level only, as an index is never given back. With `inherited`, a subrequest
 * starts with the value that its parent has at that moment.
 */
export function slot<Value>({ inherited = false } = {}): Slot<Value> {
  const made = new Slot<Value>();
  if (inherited) inheritedIndexes.push(made.index);
  return made;
}

export function inheritedSlots({ slots }: Holder): unknown[] | undefined {
  return slots?.map((value, index) => (inheritedIndexes.includes(index) ? value : undefined));
}
