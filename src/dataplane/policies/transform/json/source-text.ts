// Takes apart JSON that `readJson` has already accepted. A value stays the text that it came as, so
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

function endOfString(text: string, start: number): number {
  let at = start + 1;
  for (let code: number; (code = text.charCodeAt(at)) !== QUOTE;) at += code === BACKSLASH ? 2 : 1;
  return at + 1;
}

/** What stands between the commas of an array or an object. */
export function itemsOf(text: string): string[] {
  const items: string[] = [];
  const end = text.length - 1;
  let start = 1;
  for (let at = 1, depth = 0; at < end; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) at = endOfString(text, at) - 1;
    else if (code === 0x7b || code === 0x5b) depth++;
    else if (code === 0x7d || code === 0x5d) depth--;
    else if (code === COMMA && depth === 0) {
      items.push(text.slice(start, at).trim());
      start = at + 1;
    }
  }
  const last = text.slice(start, end).trim();
  if (last !== '') items.push(last);
  return items;
}

export function membersOf(text: string): Member[] {
  return itemsOf(text).map((item) => {
    const key = item.slice(0, endOfString(item, 0));
    const name = key.includes('\\') ? (JSON.parse(key) as string) : key.slice(1, -1);
    return { name, key, value: item.slice(item.indexOf(':', key.length) + 1).trimStart() };
  });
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

/** An item for which `edit` gives `undefined` is dropped. */
export function editItems(text: string, edit: (item: string) => string | undefined): string {
  const items = itemsOf(text);
  const edited = items.map(edit);
  if (edited.every((item, i) => item === items[i])) return text;
  return `[${edited.filter((item) => item !== undefined).join(',')}]`;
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
