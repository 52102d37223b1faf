import type { JsonPath } from '../../../../protocol/transform.ts';
import { editItems, editMembers, type Member, membersOf, newMember, objectText } from './source-text.ts';

/** The edits that apply to one request, with every expression evaluated. */
export interface Edits {
  keep: JsonPath[] | undefined;
  remove: JsonPath[];
  mask: { path: JsonPath; keepLast: number }[];
  rename: { parent: JsonPath; name: string; to: string }[];
  /** `value` is JSON text. */
  set: { parent: JsonPath; name: string; value: string }[];
}

/** Names with the same result count as one. */
export type Spelling = (name: string) => string;

export const exactly: Spelling = (name) => name;

/** A value other than an object stands where a field must be set. */
export class NotAnObject extends Error {}

/** How far one path has been followed. */
interface Cursor {
  path: JsonPath;
  at: number;
  keepLast: number;
}

const HIDDEN = '"****"';

function startOf(path: JsonPath, keepLast = 0): Cursor {
  return { path, at: 0, keepLast };
}

function hasArrived({ path, at }: Cursor): boolean {
  return at === path.length;
}

function advance(cursors: Cursor[], name: string, spell: Spelling): Cursor[] {
  const spelt = spell(name);
  const next: Cursor[] = [];
  function add(cursor: Cursor, at: number): void {
    if (!next.some((other) => other.path === cursor.path && other.at === at)) next.push({ ...cursor, at });
  }
  for (const cursor of cursors) {
    let { at } = cursor;
    for (; cursor.path[at] === '**'; at++) add(cursor, at);
    const step = cursor.path[at]!;
    if (typeof step === 'string' || spell(step.name) === spelt) add(cursor, at + 1);
  }
  return next;
}

/** `undefined` for a plain value where the paths lead further down: nothing says that it may pass. */
function keepOnly(text: string, cursors: Cursor[]): string | undefined {
  if (text[0] === '[') return editItems(text, (item) => keepOnly(item, cursors));
  if (text[0] !== '{') return text === 'null' ? text : undefined;
  return editMembers(text, ({ name, value }) => {
    const next = advance(cursors, name, exactly);
    if (next.length === 0) return undefined;
    return next.some(hasArrived) ? value : keepOnly(value, next);
  });
}

function replaceAll(
  text: string,
  cursors: Cursor[],
  spell: Spelling,
  replace: (value: string, arrived: Cursor[]) => string | undefined,
): string {
  if (cursors.length === 0) return text;
  if (text[0] === '[') return editItems(text, (item) => replaceAll(item, cursors, spell, replace));
  if (text[0] !== '{') return text;
  return editMembers(text, ({ name, value }) => {
    const next = advance(cursors, name, spell);
    const arrived = next.filter(hasArrived);
    return arrived.length > 0 ? replace(value, arrived) : replaceAll(value, next, spell, replace);
  });
}

function masked(text: string, keepLast: number): string {
  if (text === 'null') return text;
  if (text[0] === '[') return editItems(text, (item) => masked(item, keepLast));
  if (keepLast === 0 || !/^["\d-]/.test(text)) return HIDDEN;
  const characters = Array.from(text[0] === '"' ? (JSON.parse(text) as string) : text);
  if (characters.length <= keepLast) return HIDDEN;
  return JSON.stringify('*'.repeat(characters.length - keepLast) + characters.slice(-keepLast).join(''));
}

/** Edits the members of each object at `path`. With `create`, missing objects on the way are made. */
function editObjects(
  text: string,
  path: JsonPath,
  spell: Spelling,
  create: boolean,
  edit: (members: Member[]) => Member[] | undefined,
): string {
  if (text[0] === '[') return editItems(text, (item) => editObjects(item, path, spell, create, edit));
  if (text[0] !== '{') {
    if (create) throw new NotAnObject();
    return text;
  }
  const [step, ...rest] = path;
  if (step === undefined) {
    const members = edit(membersOf(text));
    return members === undefined ? text : objectText(members);
  }
  let found = false;
  const edited = editMembers(text, ({ name, value }) => {
    if (typeof step !== 'string' && spell(step.name) !== spell(name)) return value;
    found = true;
    return editObjects(create && value === 'null' ? '{}' : value, rest, spell, create, edit);
  });
  if (found || !create || typeof step === 'string') return edited;
  return objectText([...membersOf(text), newMember(step.name, editObjects('{}', rest, spell, create, edit))]);
}

/** `source` must be valid JSON with no duplicate key. It is given back as it is if no edit finds its field. */
export function applyEdits(source: string, edits: Edits, spell: Spelling = exactly): string {
  const original = source.trim();
  const named = (name: string) => (member: Member) => spell(member.name) === spell(name);
  const starts = (paths: JsonPath[]): Cursor[] => paths.map((path) => startOf(path));
  const masks = edits.mask.map(({ path, keepLast }) => startOf(path, keepLast));

  let text = edits.keep === undefined ? original : (keepOnly(original, starts(edits.keep)) ?? 'null');
  text = replaceAll(text, starts(edits.remove), spell, () => undefined);
  text = replaceAll(text, masks, spell, (value, arrived) =>
    masked(value, Math.min(...arrived.map(({ keepLast }) => keepLast))),
  );
  for (const { parent, name, to } of edits.rename) {
    text = editObjects(text, parent, spell, false, (members) => {
      const moved = members.find(named(name));
      if (moved === undefined) return undefined;
      const others = (member: Member): Member[] => (named(name)(member) || named(to)(member) ? [] : [member]);
      return members.flatMap((member) => (member === moved ? newMember(to, moved.value) : others(member)));
    });
  }
  for (const { parent, name, value } of edits.set) {
    text = editObjects(text, parent, spell, true, (members) => [
      ...members.filter((member) => !named(name)(member)),
      newMember(name, value),
    ]);
  }
  return text === original ? source : text;
}
