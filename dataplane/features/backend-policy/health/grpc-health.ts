// The two messages of grpc.health.v1.Health/Check have one field each, which needs no protobuf library.
const FRAME_PREFIX_BYTES = 5;
const SERVICE_TAG = 0x0a;
const STATUS_TAG = 0x08;
const SERVING = 1;

/** `service` is at most 16,383 bytes, whose length takes two. */
export function healthRequest(service: string): Buffer {
  const name = Buffer.from(service);
  const length = name.length < 0x80 ? [name.length] : [(name.length & 0x7f) | 0x80, name.length >> 7];
  const frame = Buffer.concat([
    Buffer.alloc(FRAME_PREFIX_BYTES),
    Buffer.from([SERVICE_TAG, ...length]),
    name,
  ]);
  frame.writeUInt32BE(frame.length - FRAME_PREFIX_BYTES, 1);
  return frame;
}

/** The request offers no compression, and the status is the reply's first field. */
export function isServing(frame: Buffer): boolean {
  return (
    frame[0] === 0 && frame[FRAME_PREFIX_BYTES] === STATUS_TAG && frame[FRAME_PREFIX_BYTES + 1] === SERVING
  );
}
