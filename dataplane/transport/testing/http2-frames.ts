import { FLAG, FRAME, PREFACE } from '../http2/frames.ts';

// HTTP/2 by hand, as text with one byte in each character, for what no library would send.

export interface Frame {
  type: number;
  flags: number;
  id: number;
  payload: string;
}

export function uint32(value: number): string {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes.toString('latin1');
}

export function frame(type: number, flags: number, id: number, payload = ''): string {
  return uint32(payload.length).slice(1) + String.fromCharCode(type, flags) + uint32(id) + payload;
}

export function settingsFrame(settings: Record<number, number> = {}): string {
  const entries = Object.entries(settings).map(([id, value]) => uint32(Number(id)).slice(2) + uint32(value));
  return frame(FRAME.settings, 0, 0, entries.join(''));
}

export function resetFrame(id: number, code: number): string {
  return frame(FRAME.reset, 0, id, uint32(code));
}

export const OPENING = PREFACE + settingsFrame();

/** A string of under 16 KiB, with its length. */
export function literal(text: string): string {
  const over = text.length - 0x7f;
  return String.fromCharCode(...(over < 0 ? [text.length] : [0x7f, 0x80 | (over & 0x7f), over >> 7])) + text;
}

/** Uses no table and no Huffman code. */
export function block(fields: Record<string, string>): string {
  return Object.entries(fields)
    .map(([name, value]) => `\0${literal(name)}${literal(value)}`)
    .join('');
}

export function blockFrame(id: number, last: boolean, payload: string): string {
  return frame(FRAME.headers, FLAG.endHeaders | (last ? FLAG.endStream : 0), id, payload);
}

export const REQUEST = { ':method': 'POST', ':scheme': 'http', ':authority': 'app.test', ':path': '/' };

export function requestFrame(id: number, last: boolean, fields: Record<string, string> = {}): string {
  return blockFrame(id, last, block({ ...REQUEST, ...fields }));
}

/** The whole frames in what one side has sent. */
export function framesIn(text: string): Frame[] {
  const bytes = Buffer.from(text, 'latin1');
  const frames: Frame[] = [];
  for (let at = text.startsWith(PREFACE) ? PREFACE.length : 0; at + 9 <= bytes.length;) {
    const end = at + 9 + bytes.readUIntBE(at, 3);
    if (end > bytes.length) break;
    const id = bytes.readUInt32BE(at + 5);
    frames.push({ type: bytes[at + 3]!, flags: bytes[at + 4]!, id, payload: text.slice(at + 9, end) });
    at = end;
  }
  return frames;
}
