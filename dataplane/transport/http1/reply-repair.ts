import { WHOLE_TOKEN } from '../../http/headers.ts';
import { listItems } from '../../http/fields.ts';
import { ProblemError } from '../../http/problems.ts';

// Rewrites an irregular reply into the form that the strict parser takes. No well-formed reply comes here.

/** `401.1` is how IIS spells a substatus. */
const STATUS_LINE = /^HTTP\/(1\.\d|2\.0) +([1-9]\d\d)(?!\d)(?:\.\d+)? *(.*)$/s;
const FRAMING_NAME = /^\W*(?:content-length|transfer-encoding)(?![\w-])/i;
const PLAIN_FRAMING = /^(content-length|transfer-encoding):([\t -~]*)$/i;
// oxlint-disable-next-line no-control-regex
const CONTROLS = /[\x00-\x08\x0a-\x1f\x7f]/g;

interface Fields {
  lines: string[];
  lengths: string[];
  codings: string[];
}

/** Without the empty line that closes the section. */
function linesOf(section: string): string[] {
  return section
    .replaceAll('\r', '')
    .split('\n')
    .filter((line) => line !== '');
}

function isContinuation(line: string | undefined): boolean {
  return line?.[0] === ' ' || line?.[0] === '\t';
}

/** Gives `undefined` for a line that no client could use. */
function repairField(folded: string[]): string | undefined {
  const line = folded.map((part) => part.replace(CONTROLS, ' ')).join(' ');
  const colon = line.indexOf(':');
  const name = (colon < 0 ? line : line.slice(0, colon)).trimEnd();
  if (name === '' || /[ \t]/.test(name)) throw new ProblemError('A field name is empty or holds a space.');
  return colon > 0 && WHOLE_TOKEN.test(name) ? `${name}${line.slice(colon)}` : undefined;
}

function repairFields(lines: string[]): Fields {
  const fields: Fields = { lines: [], lengths: [], codings: [] };
  for (let i = 0; i < lines.length;) {
    const folded = [lines[i++]!];
    while (isContinuation(lines[i])) folded.push(lines[i++]!.replace(/^[ \t]+/, ''));
    if (folded.some((line) => FRAMING_NAME.test(line))) {
      const [, name, value] = (folded.length === 1 && PLAIN_FRAMING.exec(folded[0]!)) || [];
      if (name === undefined)
        throw new ProblemError('Content-Length and Transfer-Encoding must each be on one plain line.');
      const items = name.toLowerCase() === 'content-length' ? fields.lengths : fields.codings;
      for (const item of listItems(value!)) items.push(item);
    } else {
      const line = repairField(folded);
      if (line !== undefined) fields.lines.push(line);
    }
  }
  return fields;
}

/** Says once what was said twice. What disagrees is left for the parser to refuse. */
function framingLines({ lengths, codings }: Fields, bodiless: boolean): string[] {
  const length = [...new Set(lengths.map((each) => each.replace(/^0+(?=\d)/, '')))].join();
  const coding = [...new Set(codings)].filter((each) => each !== 'identity');
  if (bodiless) return coding.length === 0 && /^\d{1,15}$/.test(length) ? [`content-length: ${length}`] : [];
  return [
    ...(lengths.length > 0 ? [`content-length: ${length}`] : []),
    ...(coding.length > 0 ? [`transfer-encoding: ${coding.join()}`] : []),
  ];
}

function sectionOf(lines: string[]): string {
  return [...lines, '', ''].join('\r\n');
}

/** `answersHead` says that the request was a HEAD. */
export function repairReplyHead(text: string, answersHead: boolean): string {
  const [first = '', ...rest] = linesOf(text);
  const [, , code, phrase] = STATUS_LINE.exec(first.replace(CONTROLS, ' ').replaceAll('\t', ' ')) ?? [];
  if (code === undefined) throw new ProblemError('The status line is malformed.');
  const fields = repairFields(rest);
  const bodiless = answersHead || code[0] === '1' || code === '204' || code === '304';
  return sectionOf([`HTTP/1.1 ${code} ${phrase}`, ...fields.lines, ...framingLines(fields, bodiless)]);
}

export function repairTrailers(text: string): string {
  return sectionOf(repairFields(linesOf(text)).lines);
}
