import type { Socket } from 'node:net';
import { DEFAULT_SETTINGS } from '../../../../common/config/settings.ts';
import type { BodySink } from '../../../http/request-body.ts';
import type { Headers } from '../../../http/headers.ts';
import { Http2Client } from '../../../transport/http2/client.ts';

/** Given why the check failed, or nothing if it passed. The reason never quotes the backend. */
export type Settle = (fault: string | undefined) => void;

interface ProbeRequest {
  /** The pseudo-fields and `TE`. */
  own: Headers;
  headers: Headers;
  body: Buffer | undefined;
}

/** Sends the only request of a connection. `onHead` gives a sink if it wants the reply's body. */
export function askHttp2(
  socket: Socket,
  { own, headers, body }: ProbeRequest,
  settle: Settle,
  onHead: (status: number, headers: Headers) => BodySink | undefined,
): void {
  const stream = new Http2Client(socket, DEFAULT_SETTINGS.limits).open({
    wantsNoBody: false,
    interim() {},
    sent() {},
    head(status, fields) {
      const sink = onHead(status, fields);
      if (sink === undefined) stream.inflow.discard();
      else stream.inflow.attach(sink);
    },
    streamClosed() {
      if (!stream.inflow.complete) settle('the stream closed with no answer');
    },
  });
  stream.sendHead(own, headers, body === undefined);
  if (body === undefined) return;
  stream.write(body);
  stream.end(undefined);
}
