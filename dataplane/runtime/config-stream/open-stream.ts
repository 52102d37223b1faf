import { once } from 'node:events';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { isIP } from 'node:net';
import {
  STREAM_CONTENT_TYPE,
  STREAM_PATH,
  STREAM_SERVER_NAME,
  type StreamCredentials,
  type StreamQuery,
} from '../../../common/config/stream.ts';
import { trusting } from '../../../common/net/trust.ts';

const CONNECT_TIMEOUT_MS = 3_000;
const ANSWER_TIMEOUT_MS = 15_000;
const MAX_REDIRECTS = 2;
const MAX_EXPLANATION_BYTES = 1024;

export interface OpenStream {
  /** Takes the proxy's messages. Destroying it ends the stream. */
  up: ClientRequest;
  down: IncomingMessage;
}

/** Follows a standby's redirect. Every hop must prove that it is a controller before it sees the token. */
export async function openStream(
  controller: URL,
  query: StreamQuery,
  credentials: StreamCredentials,
  signal: AbortSignal,
): Promise<OpenStream> {
  let url = new URL(`${STREAM_PATH}?${new URLSearchParams({ ...query })}`, controller);
  for (let redirects = 0; ; redirects++) {
    const { up, down } = await post(url, credentials, signal);
    if (down.statusCode === 200) return { up, down };

    const explanation = await firstText(down);
    up.destroy();
    if (down.statusCode !== 307 || !down.headers.location || redirects === MAX_REDIRECTS) {
      throw new Error(`the controller answered ${down.statusCode}: ${explanation}`);
    }
    url = new URL(down.headers.location);
  }
}

/** On `node:https`, which is loaded anyway: undici would add to the memory of every proxy. */
async function post(url: URL, { token, ca }: StreamCredentials, signal: AbortSignal): Promise<OpenStream> {
  const up = request(url, {
    method: 'POST',
    headers: { authorization: `Bearer ${token}`, 'content-type': STREAM_CONTENT_TYPE },
    ...trusting(ca),
    servername: STREAM_SERVER_NAME,
    rejectUnauthorized: true,
    agent: false,
    signal,
  });
  // Once there is a response, a failure reaches whoever reads it.
  up.on('error', () => undefined);
  up.setNoDelay(true);
  up.flushHeaders();

  // A leader that died with its node never refuses a connection, so that wait is the shorter one.
  const giveUp = (): void => void up.destroy(new Error(`${url.host} did not answer in time`));
  const answering = setTimeout(giveUp, ANSWER_TIMEOUT_MS);
  let connecting: NodeJS.Timeout | undefined;
  up.once('socket', (socket) => {
    const startClock = (): void => void (connecting = setTimeout(giveUp, CONNECT_TIMEOUT_MS));
    // A slow name lookup is not a dead peer.
    if (isIP(url.hostname.replace(/^\[|\]$/g, ''))) startClock();
    else socket.once('lookup', startClock);
    socket.once('connect', () => clearTimeout(connecting));
  });
  up.once('close', () => clearTimeout(answering));
  try {
    const [down] = (await once(up, 'response')) as [IncomingMessage];
    if (down.statusCode === 200) clearTimeout(answering);
    return { up, down };
  } finally {
    clearTimeout(connecting);
  }
}

async function firstText(response: IncomingMessage): Promise<string> {
  for await (const chunk of response as AsyncIterable<Buffer>) {
    return chunk.toString('utf8', 0, MAX_EXPLANATION_BYTES).trim();
  }
  return '';
}
