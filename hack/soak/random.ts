import { createCipheriv, hash } from 'node:crypto';

const ZERO_IV = Buffer.alloc(16);

/** Bytes that only this name gives, so a slice of another body, or a misplaced one, never matches. */
export function payload(name: string, size: number): Buffer {
  return createCipheriv('aes-128-ctr', hash('md5', name, 'buffer'), ZERO_IV).update(Buffer.alloc(size));
}

export function digest(bytes: Buffer | string): string {
  return hash('sha1', bytes);
}

export function startsWith(whole: Buffer, part: Buffer): boolean {
  return whole.subarray(0, part.length).equals(part);
}

/** Each activity has its own, so its choices do not depend on how it interleaves with the others. */
export class Random {
  readonly name: string;
  #draws = 0;

  constructor(name: string) {
    this.name = name;
  }

  /** From `least` to `most`, both included. */
  between(least: number, most: number): number {
    const drawn = hash('md5', `${this.name}#${this.#draws++}`, 'buffer').readUInt32BE();
    return least + (drawn % (most - least + 1));
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)]!;
  }

  shuffle<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.map(() => left.splice(this.between(0, left.length - 1), 1)[0]!);
  }

  /** A value that no other request of the run carries. */
  id(): string {
    return `${this.name}.${this.#draws++}`;
  }
}
