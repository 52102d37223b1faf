import type { Socket } from 'node:net';

/**
 * A backend may answer an upload early and close. The next write then fails, and Node would destroy
 * the socket with that answer unread. With write errors ignored, reading finds the answer and then the end.
 */
export function ignoreWriteErrors(socket: Socket): void {
  const write = socket._write.bind(socket);
  const writev = socket._writev!.bind(socket);
  socket._write = (chunk: unknown, encoding, done) => write(chunk, encoding, () => done());
  socket._writev = (chunks, done) => writev(chunks, () => done());
}
