import { UnreadableError } from './problem.ts';

/** By the byte-order mark, or else by the zero bytes of a first ASCII character, as YAML specifies. */
function encodingOf(bytes: Buffer): string {
  const start = bytes.subarray(0, 4).toString('hex');
  if (/^(fffe0000|0000feff|000000(?!00)|(?!00)..000000)/.test(start)) {
    throw new UnreadableError('the file is UTF-32; save it as UTF-8');
  }
  if (/^(fffe|(?!00)..00)/.test(start)) return 'utf-16le';
  if (/^(feff|00(?!00)..)/.test(start)) return 'utf-16be';
  return 'utf-8';
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length;
}

/** A file's text, with `\n` line ends and no byte-order marks. */
export function decode(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const lossy = new TextDecoder(encoding).decode(bytes);
    const line = lineAt(lossy, lossy.indexOf('\ufffd'));
    throw new UnreadableError(
      `the text is not valid ${encoding.toUpperCase()}; save the file as UTF-8`,
      line,
    );
  }
  // Files joined with `cat` keep their marks at the start of a line.
  text = text.replaceAll(/\r\r\n|\r\n?/g, '\n').replaceAll(/^\ufeff+/gm, '');
  // oxlint-disable-next-line no-control-regex
  const control = text.search(/[\0-\x08\x0b\x0c\x0e-\x1f]/);
  if (control >= 0) {
    throw new UnreadableError('this line holds a control character; remove it', lineAt(text, control));
  }
  return text;
}
