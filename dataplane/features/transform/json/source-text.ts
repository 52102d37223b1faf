// Takes apart JSON that the strict reader has accepted. A value stays the text that it came as, so
// whatever no edit touches keeps its digits, its escapes and its spacing.

export interface Member {
  name: string;
  /** The name as it was written, with its quotes. */
  key: string;
  value: string;
}

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const SPACE = 0x20;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

function endOfString(text: string, start: number): number {
  let at = start + 1;
  for (let code: number; (code = text.charCodeAt(at)) !== QUOTE;) at += code === BACKSLASH ? 2 : 1;
  return at + 1;
}

/** The index of the comma or the closing bracket after the item or member at `start`. */
function endOfItem(text: string, start: number): number {
  for (let at = start, depth = 0; ; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = endOfString(text, at) - 1;
    else if (code === OPEN_BRACE || code === OPEN_BRACKET) depth++;
    else if (code === CLOSE_BRACE || code === CLOSE_BRACKET ? depth-- === 0 : code === COMMA && depth === 0)
      return at;
  }
}

/** Skips white space and commas. */
function startOfItem(text: string, from: number): number {
  let at = from;
  for (let code: number; (code = text.charCodeAt(at)) <= SPACE || code === COMMA;) at++;
  return at;
}

export function membersOf(text: string): Member[] {
  const members: Member[] = [];
  for (let at = 1; text.charCodeAt((at = startOfItem(text, at))) === QUOTE;) {
    const key = text.slice(at, endOfString(text, at));
    const name = key.includes('\\') ? (JSON.parse(key) as string) : key.slice(1, -1);
    const start = text.indexOf(':', at + key.length) + 1;
    at = endOfItem(text, start);
    members.push({ name, key, value: text.slice(start, at).trim() });
  }
  return members;
}

/** `undefined` if `text` is no object, or has no such member. */
export function memberOf(text: string, name: string): string | undefined {
  return text[0] === '{' ? membersOf(text).find((member) => member.name === name)?.value : undefined;
}

export function newMember(name: string, value: string): Member {
  return { name, key: JSON.stringify(name), value };
}

export function objectText(members: Member[]): string {
  return `{${members.map(({ key, value }) => `${key}:${value}`).join(',')}}`;
}

/**
 * An item for which `edit` gives `undefined` is dropped. Inner arrays are entered here, in the same
 * pass, or a body would be read again for each level at which its sender nests it.
 */
export function editItems(text: string, edit: (item: string) => string | undefined): string {
  let at = 0;
  let changes = 0;
  function editItem(): string | undefined {
    const item = text.slice(at, (at = endOfItem(text, at))).trimEnd();
    const edited = edit(item);
    if (edited !== item) changes++;
    return edited;
  }
  function editArray(): string {
    const start = at++;
    const changesBefore = changes;
    const kept: string[] = [];
    for (let code: number; (code = text.charCodeAt((at = startOfItem(text, at)))) !== CLOSE_BRACKET;) {
      const edited = code === OPEN_BRACKET ? editArray() : editItem();
      if (edited !== undefined) kept.push(edited);
    }
    at++;
    return changes === changesBefore ? text.slice(start, at) : `[${kept.join(',')}]`;
  }
  return editArray();
}

/** A member for which `edit` gives `undefined` is dropped. */
export function editMembers(text: string, edit: (member: Member) => string | undefined): string {
  const kept: Member[] = [];
  let changed = false;
  for (const member of membersOf(text)) {
    const value = edit(member);
    changed ||= value !== member.value;
    if (value !== undefined) kept.push({ ...member, value });
  }
  return changed ? objectText(kept) : text;
}
