import type { JsonPath, JsonStep } from '../../../../common/config/transform.ts';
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

const exactly: Spelling = (name) => name;

/** A value other than an object stands where a field must be set. */
export class NotAnObject extends Error {}

/** A field that is set in each item of an array could turn a small body into a huge one. */
export class GrewTooMuch extends Error {}

/** How far one path has been followed. */
interface Cursor {
  path: JsonPath;
  at: number;
  keepLast: number;
}

const HIDDEN = '"****"';

function startOf(path: JsonPath, spell: Spelling, keepLast = 0): Cursor {
  const spelt = path.map((step) => (typeof step === 'string' ? step : { name: spell(step.name) }));
  return { path: spelt, at: 0, keepLast };
}

function lengthOf(step: JsonStep): number {
  return typeof step === 'string' ? 0 : step.name.length;
}

function hasArrived({ path, at }: Cursor): boolean {
  return at === path.length;
}

function advance(cursors: Cursor[], name: string, spell: Spelling): Cursor[] {
  const spelt = spell(name);
  const next: Cursor[] = [];
  function add(cursor: Cursor, at: number): void {
    // One path's cursors stand together and in order, so the last tells whether this one is new.
    const last = next.at(-1);
    if (last?.path !== cursor.path || last.at < at) next.push({ ...cursor, at });
  }
  for (const cursor of cursors) {
    let { at } = cursor;
    for (; cursor.path[at] === '**'; at++) add(cursor, at);
    const step = cursor.path[at]!;
    if (typeof step === 'string' || step.name === spelt) add(cursor, at + 1);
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
export function applyEdits(
  source: string,
  edits: Edits,
  maxGrowth: number,
  spell: Spelling = exactly,
): string {
  const original = source.trim();
  const named = (name: string) => (member: Member) => spell(member.name) === spell(name);
  let room = maxGrowth;
  function grow(length: number): void {
    if ((room -= length) < 0) throw new GrewTooMuch();
  }
  const kept = edits.keep?.map((path) => startOf(path, exactly));
  const removed = edits.remove.map((path) => startOf(path, spell));
  const masks = edits.mask.map(({ path, keepLast }) => startOf(path, spell, keepLast));

  let text = kept === undefined ? original : (keepOnly(original, kept) ?? 'null');
  text = replaceAll(text, removed, spell, () => undefined);
  text = replaceAll(text, masks, spell, (value, arrived) =>
    masked(value, Math.min(...arrived.map(({ keepLast }) => keepLast))),
  );
  for (const { parent, name, to } of edits.rename) {
    text = editObjects(text, parent, spell, false, (members) => {
      const moved = members.find(named(name));
      if (moved === undefined) return undefined;
      grow(to.length - name.length);
      const others = (member: Member): Member[] => (named(name)(member) || named(to)(member) ? [] : [member]);
      return members.flatMap((member) => (member === moved ? newMember(to, moved.value) : others(member)));
    });
  }
  for (const { parent, name, value } of edits.set) {
    const added = parent.reduce((sum, step) => sum + lengthOf(step), name.length + value.length);
    text = editObjects(text, parent, spell, true, (members) => {
      grow(added);
      return [...members.filter((member) => !named(name)(member)), newMember(name, value)];
    });
  }
  return text === original ? source : text;
}
