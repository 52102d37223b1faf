import type { ParsedPattern, Term } from './parse.ts';

/** `step` is -1 inside a lookbehind, which reads leftwards. `to`, `exit` and `loop` are places in the program. */
export type Instruction =
  | { op: 'run'; set: CharacterSet; min: number; max: number; step: number }
  | { op: 'anchor'; at: Extract<Term, { type: 'anchor' }>['at'] }
  | { op: 'fork' | 'jump'; to: number }
  | { op: 'mark' | 'clear' | 'zero'; register: number }
  | { op: 'loop'; counter: number; min: number; max: number; lazy: boolean; exit: number }
  | { op: 'again'; counter: number; min: number; loop: number }
  | { op: 'inner'; kind: 'atomic' | 'present' | 'absent'; exit: number }
  | { op: 'reference'; register: number; ignoreCase: boolean; step: number }
  | { op: 'accept' };

export interface Program {
  code: Instruction[];
  registers: number;
}

/** V8 knows Unicode's tables, and cannot backtrack over one character. */
export class CharacterSet {
  readonly #expression: RegExp;
  readonly #ascii = new Int8Array(128);

  constructor(set: string, ignoreCase: boolean) {
    this.#expression = new RegExp(set, ignoreCase ? 'iv' : 'v');
  }

  has(code: number): boolean {
    if (code >= 128) return this.#expression.test(String.fromCodePoint(code));
    return (this.#ascii[code] ||= this.#expression.test(String.fromCharCode(code)) ? 1 : -1) > 0;
  }
}

/** Repeats are counted and never written out, so a program is about as long as its pattern. */
export function compileProgram({ root, referenced }: ParsedPattern): Program {
  const code: Instruction[] = [];
  const sets = new Map<string, CharacterSet>();
  // A group that is referred to has a register for each end, and a loop has its count and its latest start.
  const captures = [...new Set(referenced.values())];
  let registers = captures.length * 2;

  function add<Added extends Instruction>(instruction: Added): Added {
    code.push(instruction);
    return instruction;
  }

  function run(
    { set, ignoreCase }: Term & { type: 'character' },
    min: number,
    max: number,
    step: number,
  ): void {
    const key = `${ignoreCase}${set}`;
    if (!sets.has(key)) sets.set(key, new CharacterSet(set, ignoreCase));
    add({ op: 'run', set: sets.get(key)!, min, max, step });
  }

  function choice(options: Term[][], step: number): void {
    const jumps = options.flatMap((option, index) => {
      const fork = index < options.length - 1 ? add({ op: 'fork', to: 0 as number }) : undefined;
      for (const term of step > 0 ? option : option.toReversed()) emit(term, step);
      if (fork === undefined) return [];
      fork.to = code.length + 1;
      return add({ op: 'jump', to: 0 as number });
    });
    for (const jump of jumps) jump.to = code.length;
  }

  function repeat({ min, max, lazy, body }: Term & { type: 'repeat' }, step: number): void {
    if (body.type === 'character' && !lazy) return run(body, min, max, step);
    const counter = registers;
    registers += 2;
    add({ op: 'zero', register: counter });
    const start = code.length;
    const loop = add({ op: 'loop', counter, min, max, lazy, exit: 0 as number });
    add({ op: 'mark', register: counter + 1 });
    for (const place of groupsIn(body).map((index) => captures.indexOf(index))) {
      if (place >= 0) for (const end of [0, 1]) add({ op: 'clear', register: place * 2 + end });
    }
    emit(body, step);
    add({ op: 'again', counter, min, loop: start });
    loop.exit = code.length;
  }

  function inner(kind: 'atomic' | 'present' | 'absent', body: Term, step: number): void {
    const instruction = add({ op: 'inner', kind, exit: 0 as number });
    emit(body, step);
    add({ op: 'accept' });
    instruction.exit = code.length;
  }

  function emit(term: Term, step: number): void {
    switch (term.type) {
      case 'character':
        return run(term, 1, 1, step);
      case 'anchor':
        return void add({ op: 'anchor', at: term.at });
      case 'choice':
        return choice(term.options, step);
      case 'repeat':
        return repeat(term, step);
      case 'atomic':
        return inner('atomic', term.body, step);
      case 'look':
        return inner(term.negated ? 'absent' : 'present', term.body, term.behind ? -1 : 1);
      case 'reference': {
        const register = captures.indexOf(referenced.get(term.group)!) * 2;
        return void add({ op: 'reference', register, ignoreCase: term.ignoreCase, step });
      }
      case 'capture': {
        const register = captures.indexOf(term.index) * 2;
        if (register >= 0) add({ op: 'mark', register });
        emit(term.body, step);
        if (register >= 0) add({ op: 'mark', register: register + 1 });
      }
    }
  }

  emit(root, 1);
  add({ op: 'accept' });
  return { code, registers };
}

function groupsIn(term: Term): number[] {
  if (term.type === 'choice') return term.options.flat().flatMap(groupsIn);
  return [...(term.type === 'capture' ? [term.index] : []), ...('body' in term ? groupsIn(term.body) : [])];
}
