interface Entry<Value> {
  key: string;
  value: Value;
  bytes: number;
}

const ENTRY_OVERHEAD_BYTES = 256;

/**
 * Keeps what was recently used, in two generations: when the young one is full, the old one is
 * dropped whole. A hit in the young generation is one lookup and no write.
 */
export class BoundedCache<Value> {
  readonly #generationBytes: number;
  #young = new Map<string, Entry<Value>>();
  #old = new Map<string, Entry<Value>>();
  #youngBytes = 0;

  constructor(maxBytes: number) {
    this.#generationBytes = maxBytes / 2;
  }

  get(key: string): Value | undefined {
    const young = this.#young.get(key);
    if (young !== undefined) return young.value;
    const old = this.#old.get(key);
    if (old !== undefined) this.#keep(old);
    return old?.value;
  }

  /** `valueBytes` is an estimate of what the value holds on to. */
  set(key: string, value: Value, valueBytes = 0): void {
    // A key cut from a request would keep the request's whole head alive.
    const copy = Buffer.from(key).toString();
    this.#keep({ key: copy, value, bytes: key.length + valueBytes + ENTRY_OVERHEAD_BYTES });
  }

  #keep(entry: Entry<Value>): void {
    this.#old.delete(entry.key);
    this.#youngBytes -= this.#young.get(entry.key)?.bytes ?? 0;
    this.#young.delete(entry.key);
    if (entry.bytes > this.#generationBytes) return;
    if (this.#youngBytes + entry.bytes > this.#generationBytes) {
      this.#old = this.#young;
      this.#young = new Map();
      this.#youngBytes = 0;
    }
    this.#young.set(entry.key, entry);
    this.#youngBytes += entry.bytes;
  }
}
