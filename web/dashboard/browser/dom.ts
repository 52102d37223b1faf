export type Child = Node | string | false | null | undefined | Child[];
type Attributes = Record<string, string | number | boolean | undefined>;

/** Would reorder or hide the text around them, so that one name could pass for another. */
const INVISIBLE = /[\p{Bidi_Control}\u00ad\u200b\u2060-\u2064\ufeff]/gu;

function visible(text: string): string {
  return text.replaceAll(INVISIBLE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function nodesOf(child: Child): (Node | string)[] {
  if (Array.isArray(child)) return child.flatMap(nodesOf);
  if (typeof child === 'string') return [visible(child)];
  return child ? [child] : [];
}

/** The only way in which the page makes elements. A string always becomes text. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false)
      element.setAttribute(name, value === true ? '' : String(value));
  }
  element.append(...nodesOf(children));
  return element;
}

function patchChildren(parent: Node, wanted: Node[]): void {
  const present = [...parent.childNodes];
  for (const extra of present.slice(wanted.length)) extra.remove();
  for (const [index, next] of wanted.entries()) {
    const old = present[index];
    if (old === undefined) parent.appendChild(next);
    else if (old.isEqualNode(next)) continue;
    else if (old instanceof Element && old.cloneNode().isEqualNode(next.cloneNode()))
      patchChildren(old, [...next.childNodes]);
    else old.replaceWith(next);
  }
}

/**
 * Touches only what differs, so that a refresh keeps the reader's selection. Focus follows a link
 * that has moved. Elements may be kept or dropped, so they must have no listeners of their own.
 */
export function fill(parent: Element, ...children: Child[]): void {
  const focused = document.activeElement;
  patchChildren(parent, [...h('div', {}, children).childNodes]);
  if (focused instanceof HTMLAnchorElement && !focused.isConnected)
    [...parent.querySelectorAll('a')]
      .find(({ href }) => href === focused.href)
      ?.focus({ preventScroll: true });
}
