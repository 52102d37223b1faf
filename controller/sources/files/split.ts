export interface Chunk {
  text: string;
  /** How many lines of the file come before it. */
  linesBefore: number;
}

/**
 * Cuts a file into its documents, so that an edit parses only those that changed. YAML allows no
 * `---` at the start of a line inside a document. JSON objects that follow each other are cut too.
 */
export function splitDocuments(text: string): Chunk[] {
  const chunks: Chunk[] = [];
  const isJson = /^\s*\{\s*"/.test(text);
  let start = 0;
  let linesBefore = 0;
  let previous = '';
  for (let offset = 0, line = 0; offset < text.length; line++) {
    const end = text.indexOf('\n', offset) + 1 || text.length;
    const current = text.slice(offset, end).trimEnd();
    // A directive belongs to the document that follows it.
    const opens = /^(---(\s|$)|%YAML|%TAG)/.test(current) && !previous.startsWith('%');
    if (offset > start && (opens || (isJson && current.startsWith('{') && previous.endsWith('}')))) {
      chunks.push({ text: text.slice(start, offset), linesBefore });
      [start, linesBefore] = [offset, line];
    }
    if (current !== '' && !current.startsWith('#')) previous = current;
    offset = end;
  }
  chunks.push({ text: text.slice(start), linesBefore });
  return chunks;
}
