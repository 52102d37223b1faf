import { isHopField } from '../../http/fields.ts';
import type { Spellings } from '../../http/handling.ts';
import type { MessageWriter } from './message-writer.ts';

export type HeadWriter = Pick<MessageWriter, 'text' | 'field' | 'fields' | 'endHead'>;

/** Notes how a head spells each name. The first spelling of a name counts. */
export function noteSpellings(head: string, spellings: Spellings): void {
  for (const [, name] of head.matchAll(/\n([^:\s]+):/g)) {
    const lower = name!.toLowerCase();
    if (!spellings.has(lower)) spellings.set(lower, name!);
  }
}

/** Software that minds the case expects capitals in the names that nobody has spelt. */
export function spelling(writer: MessageWriter, spellings: Spellings): HeadWriter {
  const field = (name: string, value: string): void =>
    writer.field(spellings.get(name) ?? name.replace(/\b[a-z]/g, (first) => first.toUpperCase()), value);
  return {
    field,
    fields(headers) {
      for (let i = 0; i < headers.length; i += 2)
        if (!isHopField(headers[i]!)) field(headers[i]!, headers[i + 1]!);
    },
    text: (text) => writer.text(text),
    endHead: (chunked) => writer.endHead(chunked, 'Transfer-Encoding: chunked\r\n\r\n'),
  };
}
