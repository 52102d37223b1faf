import type { Instruction, Program } from './program.ts';

/** Three numbers each, so about 24 MB in all. */
const MAX_STACK_LENGTH = 3 * 1_000_000;
// Outside ASCII, each character is a call into V8.
const MOVES_PER_WIDE_CHARACTER = 3;
const WORD = /\w/;
const LINE_END = /[\n\r\u2028\u2029]/;
const FAILED = -1;

class OutOfMoves extends Error {}

/** One search of a text. It backtracks as ECMAScript says, but counts its moves, and gives up when they run out. */
export class Search {
  movesLeft: number;
  readonly #code: Instruction[];
  readonly #text: string;
  readonly #registers: number[];
  /** A choice is its instruction, and its next and last positions. An old value is `~register`, the value and 0. */
  readonly #stack: number[] = [];

  constructor({ code, registers }: Program, text: string, moves: number) {
    this.#code = code;
    this.#text = text;
    this.#registers = Array<number>(registers).fill(-1);
    this.movesLeft = moves - registers;
  }

  /** `undefined` if it gave up, which is neither a match nor the lack of one. */
  test(): boolean | undefined {
    const first = this.#code[0]!;
    const lastStart = first.op === 'anchor' && first.at === 'start' ? 0 : this.#text.length;
    try {
      for (let start = 0; start <= lastStart; start = this.#next(start, 1)) {
        if (this.#match(0, start) !== FAILED) return true;
      }
      return false;
    } catch (error) {
      if (error instanceof OutOfMoves) return undefined;
      throw error;
    }
  }

  /** Gives where the match ends, and then leaves its choices on the stack. */
  #match(pc: number, at: number): number {
    const stack = this.#stack;
    const registers = this.#registers;
    const base = stack.length;
    for (;;) {
      if (--this.movesLeft < 0 || stack.length > MAX_STACK_LENGTH) throw new OutOfMoves();
      const instruction = this.#code[pc++]!;
      switch (instruction.op) {
        case 'accept':
          return at;
        case 'run':
          at = this.#run(instruction, pc, at);
          break;
        case 'anchor':
          if (!this.#isAt(instruction.at, at)) at = FAILED;
          break;
        case 'fork':
          stack.push(instruction.to, at, at);
          break;
        case 'jump':
          pc = instruction.to;
          break;
        case 'mark':
          this.#set(instruction.register, at);
          break;
        case 'clear':
        case 'zero':
          this.#set(instruction.register, instruction.op === 'zero' ? 0 : -1);
          break;
        case 'loop': {
          const { counter, min, max, lazy, exit } = instruction;
          if (registers[counter]! < min) break;
          if (registers[counter]! < max) stack.push(lazy ? pc : exit, at, at);
          if (lazy || registers[counter]! >= max) pc = exit;
          break;
        }
        case 'again': {
          const { counter, min, loop } = instruction;
          // An optional turn that reads nothing would repeat for ever.
          if (at === registers[counter + 1] && registers[counter]! >= min) at = FAILED;
          else this.#set(counter, registers[counter]! + 1);
          pc = loop;
          break;
        }
        case 'inner':
          at = this.#inner(instruction.kind, pc, at);
          pc = instruction.exit;
          break;
        case 'reference':
          at = this.#reference(instruction, at);
      }
      while (at === FAILED) {
        if (stack.length === base) return FAILED;
        const last = stack.pop()!;
        const value = stack.pop()!;
        pc = stack.pop()!;
        if (pc < 0) registers[~pc] = value;
        else at = value;
        if (pc >= 0 && at !== last) stack.push(pc, this.#next(at, Math.sign(last - at)), last);
      }
    }
  }

  #set(register: number, value: number): void {
    this.#stack.push(~register, this.#registers[register]!, 0);
    this.#registers[register] = value;
  }

  /** The position one code point on. */
  #next(at: number, step: number): number {
    return at + ((this.#text.codePointAt(step > 0 ? at : at - 2) ?? 0) > 0xffff ? 2 : 1) * step;
  }

  /** Takes all that it can. One entry on the stack stands for every shorter run. */
  #run({ set, min, max, step }: Instruction & { op: 'run' }, pc: number, at: number): number {
    const edge = step > 0 ? this.#text.length : 0;
    let shortest = min === 0 ? at : FAILED;
    for (let count = 1; count <= max && at !== edge; count++) {
      const next = this.#next(at, step);
      const code = this.#text.codePointAt(Math.min(at, next))!;
      if ((this.movesLeft -= code < 128 ? 1 : MOVES_PER_WIDE_CHARACTER) < 0) throw new OutOfMoves();
      if (!set.has(code)) break;
      at = next;
      if (count === min) shortest = at;
    }
    if (shortest === FAILED) return FAILED;
    if (at !== shortest) this.#stack.push(pc, this.#next(at, -step), shortest);
    return at;
  }

  #inner(kind: 'atomic' | 'present' | 'absent', pc: number, at: number): number {
    const stack = this.#stack;
    let kept = stack.length;
    const end = this.#match(pc, at);
    if (end === FAILED) return kind === 'absent' ? at : FAILED;
    // Its choices are final, but what it captured must still be undone on the way back.
    this.movesLeft -= (stack.length - kept) / 3;
    for (let entry = kept; entry < stack.length; entry += 3) {
      if (stack[entry]! < 0) for (let i = 0; i < 3; i++) stack[kept++] = stack[entry + i]!;
    }
    stack.length = kept;
    if (kind === 'absent') return FAILED;
    return kind === 'atomic' ? end : at;
  }

  #reference({ register, ignoreCase, step }: Instruction & { op: 'reference' }, at: number): number {
    const [one, other] = [this.#registers[register]!, this.#registers[register + 1]!];
    if (one < 0 || other < 0) return at;
    const end = at + Math.abs(other - one) * step;
    if (end < 0 || end > this.#text.length) return FAILED;
    this.movesLeft -= Math.abs(other - one);
    const [wanted, found] = [this.#text.substring(one, other), this.#text.substring(at, end)];
    return wanted === found || (ignoreCase && wanted.toLowerCase() === found.toLowerCase()) ? end : FAILED;
  }

  #isAt(anchor: (Instruction & { op: 'anchor' })['at'], at: number): boolean {
    const text = this.#text;
    switch (anchor) {
      case 'start':
        return at === 0;
      case 'end':
        return at === text.length;
      case 'lineStart':
        return at === 0 || LINE_END.test(text.charAt(at - 1));
      case 'lineEnd':
        return at === text.length || LINE_END.test(text.charAt(at));
      default:
        return (WORD.test(text.charAt(at - 1)) !== WORD.test(text.charAt(at))) === (anchor === 'boundary');
    }
  }
}
