/** A pattern as a tree. `set` is a class in V8's syntax, and only ever sees one character. */
export type Term =
  | { type: 'character'; set: string; ignoreCase: boolean }
  | { type: 'anchor'; at: 'start' | 'end' | 'lineStart' | 'lineEnd' | 'boundary' | 'inside' }
  | { type: 'choice'; options: Term[][] }
  | { type: 'capture'; index: number; body: Term }
  | { type: 'look'; behind: boolean; negated: boolean; body: Term }
  | { type: 'atomic'; body: Term }
  | { type: 'repeat'; min: number; max: number; lazy: boolean; body: Term }
  | { type: 'reference'; group: string; ignoreCase: boolean };

export interface ParsedPattern {
  root: Term;
  /** The index of each group that a backreference names, by that name or number. */
  referenced: Map<string, number>;
}

const MAX_DEPTH = 100;
const ANCHORS = { b: 'boundary', B: 'inside', A: 'start', z: 'end', Z: 'end' } as const;
const CONTROLS: Record<string, number> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 };

/** Java's names, which descriptions generated from Java have. ECMAScript's own meaning of a name comes first. */
const JAVA_CLASSES = new Map(
  Object.entries({
    Alnum: 'a-zA-Z0-9',
    Blank: ' \\t',
    Cntrl: '\\p{Cc}',
    Digit: '0-9',
    Graph: '!-~',
    LD: '\\p{L}\\p{Nd}',
    Print: ' -~',
    Punct: '!-\\/:-@\\[-`\\{-~',
    Space: ' \\t-\\r',
    XDigit: '0-9a-fA-F',
    all: '\\p{Any}',
  }),
);

/**
 * Reads ECMAScript's syntax by code point, with the liberties of its Annex B, such as `[\w-.]` and `\_`.
 * It also reads what other dialects add where ECMAScript has no use for the text. Throws a SyntaxError.
 */
export function parsePattern(source: string): ParsedPattern {
  return new Parser(source).parse();
}

const literal = (code: number): string => `\\u{${code.toString(16)}}`;
const setOf = (member: number | string): string => (typeof member === 'number' ? literal(member) : member);

function isValidSet(set: string): boolean {
  try {
    return Boolean(new RegExp(set, 'v'));
  } catch {
    return false;
  }
}

function property(name: string): string {
  const bare = name.replace(/^Is/, '');
  const known = [name, bare, `Script=${bare}`].find((each) => isValidSet(`\\P{${each}}`));
  const members = known === undefined ? JAVA_CLASSES.get(name) : `\\p{${known}}`;
  if (members === undefined) throw new SyntaxError(`\\p{${name}} is not a Unicode property`);
  return members;
}

class Parser {
  readonly #source: string;
  readonly #groups = new Map<string, number>();
  readonly #references: string[] = [];
  #captures = 0;
  #at = 0;
  #flags = '';

  constructor(source: string) {
    this.#source = source;
  }

  parse(): ParsedPattern {
    const root = this.#choice(0);
    if (this.#at < this.#source.length) throw new SyntaxError('a ")" closes nothing');
    const referenced = new Map<string, number>();
    for (const name of this.#references) {
      const index = this.#groups.get(name);
      if (index === undefined) throw new SyntaxError(`it refers to ${name}, which is not exactly one group`);
      referenced.set(name, index);
    }
    return { root, referenced };
  }

  /** `token` must be sticky. */
  #take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.#at;
    const match = token.exec(this.#source);
    if (match) this.#at = token.lastIndex;
    return match;
  }

  #choice(depth: number): Term {
    if (depth > MAX_DEPTH) throw new SyntaxError(`its groups nest more than ${MAX_DEPTH} deep`);
    const options: Term[][] = [[]];
    while (this.#at < this.#source.length && this.#source[this.#at] !== ')') {
      const flags = this.#take(/\(\?([imsu]*)(?:-([ims]+))?\)/y);
      if (flags) this.#setFlags(flags);
      else if (this.#take(/\|/y)) options.push([]);
      else options.at(-1)!.push(this.#repeated(this.#atom(depth)));
    }
    return { type: 'choice', options };
  }

  #setFlags([, on = '', off = '']: RegExpExecArray): void {
    this.#flags = [...'ims']
      .filter((flag) => (this.#flags + on).includes(flag) && !off.includes(flag))
      .join('');
  }

  #repeated(body: Term): Term {
    const match = this.#take(/(?:([*+?])|\{(\d+)(?:,(\d*))?\})([?+]?)/y);
    if (!match) return body;
    const [, sign, least, most = least, mode] = match;
    const min = Number(least ?? sign === '+');
    const max = sign === '?' ? 1 : Number(most || Infinity);
    if (min > max) throw new SyntaxError(`the counts in ${match[0]} are out of order`);
    const repeat: Term = { type: 'repeat', min, max, lazy: mode === '?', body };
    return mode === '+' ? { type: 'atomic', body: repeat } : repeat;
  }

  #atom(depth: number): Term {
    const ignoreCase = this.#flags.includes('i');
    const byLine = this.#flags.includes('m');
    if (this.#take(/[*+?]|\{\d+(,\d*)?\}/y)) throw new SyntaxError('a quantifier has nothing to repeat');
    if (this.#take(/\(/y)) return this.#group(depth);
    if (this.#take(/\^/y)) return { type: 'anchor', at: byLine ? 'lineStart' : 'start' };
    if (this.#take(/\$/y)) return { type: 'anchor', at: byLine ? 'lineEnd' : 'end' };
    const anchor = this.#take(/\\([bBAzZ])/y);
    if (anchor) return { type: 'anchor', at: ANCHORS[anchor[1] as keyof typeof ANCHORS] };
    const reference = this.#take(/\\(?:([1-9]\d*)|k<([^>]+)>)/y);
    if (reference) {
      const group = reference[1] ?? reference[2]!;
      this.#references.push(group);
      return { type: 'reference', group, ignoreCase };
    }
    let set: string;
    if (this.#take(/\./y)) set = this.#flags.includes('s') ? '\\p{Any}' : '[^\\n\\r\\u2028\\u2029]';
    else set = this.#take(/\[/y) ? this.#class() : setOf(this.#member());
    return { type: 'character', set, ignoreCase };
  }

  #group(depth: number): Term {
    const outerFlags = this.#flags;
    const look = this.#take(/\?(<?)([=!])/y);
    const atomic = !look && this.#take(/\?>/y);
    const plain = !look && !atomic && this.#take(/\?([ims]*)(?:-([ims]+))?:/y);
    if (plain) this.#setFlags(plain);
    const index = look || atomic || plain ? undefined : this.#capture();
    const body = this.#choice(depth + 1);
    if (!this.#take(/\)/y)) throw new SyntaxError('a "(" is never closed');
    this.#flags = outerFlags;
    if (look) return { type: 'look', behind: look[1] === '<', negated: look[2] === '!', body };
    if (atomic) return { type: 'atomic', body };
    return index === undefined ? body : { type: 'capture', index, body };
  }

  #capture(): number {
    const index = ++this.#captures;
    const name = this.#take(/\?P?<([\p{ID_Start}$_][\p{ID_Continue}$]*)>/uy)?.[1];
    if (this.#source[this.#at] === '?') throw new SyntaxError('a "(?" starts no known kind of group');
    this.#groups.set(String(index), index);
    if (name !== undefined && !this.#groups.delete(name)) this.#groups.set(name, index);
    return index;
  }

  #class(isOperand = false): string {
    let set = this.#take(/\^/y) ? '[^' : '[';
    while (!this.#take(/\]/y)) {
      // As ECMAScript these two are plain characters, which is never what their author meant.
      if (this.#take(/\[:\^?[a-z]+:\]/y))
        throw new SyntaxError('a class has "[:name:]"; list its characters');
      if (this.#take(/&&\[/y)) {
        if (set.startsWith('[^') || isOperand) throw new SyntaxError('a class has "&&" inside "^" or "&&"');
        const both = `[${set}]&&${this.#class(true)}]`;
        if (this.#take(/\]/y)) return both;
        throw new SyntaxError('a class goes on after "&&[…]"');
      }
      const from = this.#member();
      const to = this.#take(/-(?!\])/y) ? this.#member() : undefined;
      if (to === undefined) set += setOf(from);
      else if (typeof from === 'string' || typeof to === 'string') set += `${setOf(from)}\\-${setOf(to)}`;
      else if (from <= to) set += `${literal(from)}-${literal(to)}`;
      else throw new SyntaxError('a range in a class is out of order');
    }
    return `${set}]`;
  }

  /** A code point, or a class such as `\d`. */
  #member(): number | string {
    const named = this.#take(/\\([pP])(?:\{([\w=]+)\}|([A-Z]))/y);
    if (named) return `[${named[1] === 'P' ? '^' : ''}${property(named[2] ?? named[3]!)}]`;
    const shorthand = this.#take(/\\[dDsSwW]/y);
    if (shorthand) return shorthand[0];
    const pair = this.#take(/\\u([dD][89abAB][\da-fA-F]{2})\\u([dD][c-fC-F][\da-fA-F]{2})/y);
    if (pair) return String.fromCharCode(parseInt(pair[1]!, 16), parseInt(pair[2]!, 16)).codePointAt(0)!;
    const hex = this.#take(
      /\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|[ux]\{0*((?:10|[\da-fA-F])?[\da-fA-F]{1,4})\})/y,
    );
    if (hex) return parseInt(hex[1] ?? hex[2] ?? hex[3]!, 16);
    const octal = this.#take(/\\([0-3][0-7]{0,2}|[4-7][0-7]?)/y);
    if (octal) return parseInt(octal[1]!, 8);
    const control = this.#take(/\\c([a-zA-Z])/y);
    if (control) return control[1]!.charCodeAt(0) % 32;
    const letter = this.#take(/\\([a-zA-Z])/y)?.[1];
    if (letter !== undefined) {
      if (letter in CONTROLS) return CONTROLS[letter]!;
      throw new SyntaxError(`\\${letter} is not an escape of ECMAScript`);
    }
    const plain = this.#take(/\\([^])|([^\\])/uy);
    if (!plain) throw new SyntaxError('it ends inside a class or an escape');
    return (plain[1] ?? plain[2]!).codePointAt(0)!;
  }
}
