import type { Random } from './random.ts';

const BYTES = '\0\x01\t\n\x0b\r "\',-/0:;\\\x7f\x80\xa0\xff';
const NUMBERS = ['0', '00', '1', '-1', '+1', '0x1', '1e1', '255', '65536', '4294967296', '9007199254740993'];

/** Changes text of one byte per character, a little at a time. */
export class Mutator {
  readonly random: Random;
  readonly #dictionary: readonly string[];
  readonly #corpus: readonly string[];

  constructor(random: Random, dictionary: readonly string[], corpus: readonly string[]) {
    this.random = random;
    this.#dictionary = dictionary;
    this.#corpus = corpus;
  }

  /** Any input that has been kept. */
  other(): string {
    return this.random.pick(this.#corpus);
  }

  mutate(text: string): string {
    const { random } = this;
    const at = random.below(text.length + 1);
    const span = 1 + random.below(random.pick([2, 8, 32]));
    const put = (removed: number, inserted: string): string =>
      text.slice(0, at) + inserted + text.slice(at + removed);
    const code = text.charCodeAt(at);
    switch (random.below(12)) {
      case 0:
        return put(1, String.fromCharCode(code ^ (1 << random.below(8))));
      case 1:
        return put(1, String.fromCharCode((code + random.pick([-2, -1, 1, 2])) & 255));
      case 2:
        return put(random.below(2), String.fromCharCode(random.below(256)));
      case 3:
        return put(random.below(2), BYTES[random.below(BYTES.length)]!);
      case 4:
        return put(span, '');
      case 5:
        return put(0, text.slice(at, at + span).repeat(random.pick([1, 1, 2, 8, 70])));
      case 6:
        return put(random.pick([0, 0, span]), random.pick(this.#dictionary));
      case 7:
        return text.slice(0, at) + text.slice(at).replace(/\d+/, random.pick(NUMBERS));
      case 8:
        return put(Infinity, this.#suffixOf(this.other()));
      case 9:
        return random.pick([text + this.other(), this.other() + text, text.slice(0, at)]);
      default:
        return this.#mutateLines(text);
    }
  }

  #suffixOf(text: string): string {
    return text.slice(this.random.below(text.length));
  }

  #mutateLines(text: string): string {
    const { random } = this;
    const linesOf = (whole: string): string[] => whole.split(/(?<=\n)/);
    const lines = linesOf(text);
    const inserted = random.pick(['', random.pick(linesOf(this.other())), random.pick(this.#dictionary)]);
    return lines.toSpliced(random.below(lines.length + 1), random.below(2), inserted).join('');
  }
}
