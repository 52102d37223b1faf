const NEWLINE = 0x0a;

/**
 * Parses newline-delimited JSON, yielding together the values that arrived together.
 * An unfinished last line is dropped, as it only means that the connection was cut.
 */
export async function* readNdjson(
  chunks: AsyncIterable<Buffer>,
  maxLineBytes: number,
): AsyncGenerator<unknown[]> {
  let parts: Buffer[] = [];
  let size = 0;
  const collect = (part: Buffer): void => {
    size += part.length;
    if (size > maxLineBytes) throw new Error(`a message is larger than the limit of ${maxLineBytes} bytes`);
    parts.push(part);
  };

  for await (const chunk of chunks) {
    const values: unknown[] = [];
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE, start)) {
      collect(chunk.subarray(start, end));
      if (size > 0) values.push(parseLine(Buffer.concat(parts, size)));
      parts = [];
      size = 0;
      start = end + 1;
    }
    if (start < chunk.length) collect(chunk.subarray(start));
    if (values.length > 0) yield values;
  }
}

function parseLine(line: Buffer): unknown {
  try {
    return JSON.parse(line.toString());
  } catch {
    // The parser's own message quotes the text, which may hold a secret.
    throw new Error('a message is not valid JSON');
  }
}
