import type { Mutator } from '../engine/mutator.ts';

const SYNTAX = ['\r\n', '\r\n\r\n', '0\r\n\r\n', ';a=b', ';a="\\""', ' ', '\t', ', ', 'HTTP/1.0', 'HTTP/1.1'];
const VALUES = ['chunked', 'gzip, ', 'identity', 'close', 'keep-alive', 'content-length', 'f'.repeat(16)];
const FIELDS = [
  'Content-Length: 0',
  'Content-Length: 3',
  'Transfer-Encoding: chunked',
  'Transfer-Encoding:',
  'Trailer: x',
  'Connection: close',
  'Connection: keep-alive',
  'Connection: upgrade, x',
  'Upgrade: websocket',
  'Proxy-Connection: close',
];
/** What some parser takes for white space, a line's end or a list. */
const ODD_BYTES = [...' \t\x0b\x0c\0\r\n\x85\xa0,;', '\r\n '];

export const HTTP1_WORDS = [...SYNTAX, ...VALUES, ...FIELDS.map((line) => `${line}\r\n`)];

/** Now and then adds a field to a head, plain or disguised, or content to a body with its length kept true. */
export function mutateHttp1(text: string, mutator: Mutator): string | undefined {
  const { random } = mutator;
  const content = mutator.other().slice(0, 1 + random.below(random.pick([20, 200, 700])));
  const from = random.below(2) * random.below(text.length);
  const edit = (pattern: RegExp, change: (found: string, part: string) => string): string =>
    text.slice(0, from) + text.slice(from).replace(pattern, change);
  switch (random.below(8)) {
    case 0:
      return edit(/chunked\r\n\r\n/, (head) => `${head}${content.length.toString(16)}\r\n${content}\r\n`);
    case 1:
      return edit(
        /Length: (\d+)\r\n\r\n/,
        (_, length) => `Length: ${Number(length) + content.length}\r\n\r\n${content}`,
      );
    case 2:
      return edit(/HTTP\/1.*\r\n/, (line) => `${line}${random.pick(FIELDS)}\r\n`);
    case 3: {
      const [name, value] = random.pick(FIELDS).split(':') as [string, string];
      const odd = [
        `${name}${random.pick(ODD_BYTES)}:${value}`,
        `${name}:${random.pick(ODD_BYTES)}${value}`,
        `${name}:${value}${random.pick(ODD_BYTES)}`,
        `${random.pick(ODD_BYTES)}${name}:${value}`,
      ];
      return edit(/(?<=\r\n)\r\n/, (end) => `${random.pick(odd)}\r\n${end}`);
    }
    default:
      return undefined;
  }
}
