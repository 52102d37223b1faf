import { performance } from 'node:perf_hooks';
import type { Socket } from 'node:net';
import { NO_BYTES } from '../memory/bounded-buffer.ts';
import { type BodySink, RequestBody, UNKNOWN_LENGTH } from './request-body.ts';
import { grpcStatusFields, type Problem, ProblemError, problemJson, PROBLEMS } from './problems.ts';
import type {
  ClientConnection,
  HopFields,
  Identity,
  MatchedRule,
  RequestHead,
  Responder,
  ResponseStep,
} from './exchange-types.ts';
import { firstHeader, type Headers, removeHeader, requireText } from './headers.ts';
import { newRequestId } from './request-id.ts';
import type { HttpHandler } from './server.ts';
import type { Trace } from './trace.ts';
import { NO_EDITS, type ReplyEditor, type Spellings } from './handling.ts';

export type { ClientConnection, Identity, MatchedRule, Problem, RequestHead, Responder, ResponseStep };

/**
 * One request and its reply, whichever HTTP version carries them. A streamed reply is `sendHead`, then
 * the methods of `BodySink`.
 */
export abstract class Exchange implements BodySink {
  readonly handler: HttpHandler;
  readonly connection: ClientConnection;
  readonly version: RequestHead['version'];
  readonly method: string;
  /** The path and query exactly as sent, which signatures cover, until a credential is taken out of it. */
  target: string;
  /** The `Host` or `:authority` that goes upstream. */
  authority: string;
  /** Without `Host`, framing and hop-by-hop fields, or any that `Connection` named. Rules use `headerReader`. */
  readonly headers: Headers;
  readonly hopFields: HopFields | undefined;
  /** The request's `Content-Length`: zero with no body, `UNKNOWN_LENGTH` for a streamed one. */
  bodyLength: number;
  readonly body: RequestBody | undefined;
  /** The client sent `TE: trailers`. */
  readonly acceptsTrailers: boolean;
  /** The client holds its body back, and has not yet been sent `100 Continue`. */
  expectsContinue: boolean;
  /** The client asks for an upgrade to WebSocket, or to a protocol that a policy has tunnelled like it. */
  websocket: boolean;

  // Set before matching.
  /** In lower case, with no port. */
  host = '';
  /** Normalised. It is what is matched, authorized and forwarded. */
  path = '';
  /** With its leading `?`, or empty. */
  search = '';
  /** As the client sees it, so a trusted proxy can change it. */
  scheme: 'http' | 'https' = 'http';
  clientAddress = '';
  requestId = '';

  rule: MatchedRule | undefined = undefined;
  identity: Identity | undefined = undefined;
  /** Read and written through `slot()`. */
  slots: unknown[] | undefined = undefined;
  /** The code and the phrase of an HTTP/1 backend's reply, such as `400 No redeploys`. */
  statusText: string | undefined = undefined;

  // For the log record.
  /** From `performance.now()`. */
  readonly startedAt = performance.now();
  /** Zero until a final head is sent. A refused gRPC call has its problem's status, not the 200 sent. */
  status = 0;
  bytesReceived = 0;
  bytesSent = 0;
  /** The code of the problem that the gateway answered, or of what cut the exchange short. */
  failure: string | undefined = undefined;
  /** The rule or the check that a backend failed. No client is shown it. */
  failureDetail: string | undefined = undefined;
  /** The id of the policy that is deciding on the request, or that refused it. */
  policy: string | undefined = undefined;
  backend: string | undefined = undefined;
  /** `address:port` of the last attempt. */
  endpoint: string | undefined = undefined;
  attempts = 0;
  /** When the first attempt began, the last one ended and the final head was sent. Zero until then. */
  forwardedAt = 0;
  upstreamEndedAt = 0;
  repliedAt = 0;
  /** As the reply's head or trailers gave it. */
  grpcStatus: string | undefined = undefined;
  /** The reply is complete or the client has gone. Answering is then ignored. */
  finished = false;

  /** Only `explain`, `test` and the `debug` log level set it. */
  trace: Trace | undefined = undefined;
  responder: Responder | undefined = undefined;
  editor: ReplyEditor | undefined = undefined;
  /** The last refusal, be it a subrequest's. It is this reply's if its code is `failure`. */
  problem: Problem | undefined = undefined;
  #responseSteps: ResponseStep[] | undefined = undefined;
  #finishCallbacks: ((exchange: Exchange) => void)[] | undefined = undefined;
  #bodilessReply = false;

  constructor(handler: HttpHandler, connection: ClientConnection, head: RequestHead) {
    this.handler = handler;
    this.connection = connection;
    this.version = head.version;
    this.method = head.method;
    this.target = head.target;
    this.authority = head.authority;
    this.headers = head.headers;
    this.hopFields = head.hopFields;
    this.bodyLength = head.bodyLength;
    this.body = head.bodyLength === 0 ? undefined : new RequestBody(this);
    this.acceptsTrailers = head.acceptsTrailers;
    this.expectsContinue = head.expectsContinue;
    this.websocket = head.websocket;
  }

  /** Starts or resumes feeding `body`. A `flush` or an `end` follows even if no byte has come yet. */
  abstract resumeBody(): void;
  abstract flush(): boolean;
  protected abstract writeInterim(status: number, headers: Headers): void;
  protected abstract writeHead(status: number, headers: Headers, length: number, bodiless: boolean): void;
  protected abstract writeBody(chunk: Buffer): void;
  protected abstract writeEnd(trailers: Headers | undefined): void;
  /** Breaks the reply off so that the client cannot take it for whole. */
  protected abstract cut(): void;
  /** The transport's turn after everyone else has learnt that the exchange is over. */
  protected abstract afterFinish(): void;

  get borrowsChunks(): boolean {
    return false;
  }

  get hasBody(): boolean {
    return this.body !== undefined;
  }

  get isGrpc(): boolean {
    return firstHeader(this.headers, 'content-type')?.startsWith('application/grpc') === true;
  }

  /** Hands the request to the handler, unless it is too large already. */
  dispatch(): void {
    const maxBytes = this.handler.settings.limits.requestBodyBytes;
    if (maxBytes > 0 && this.bodyLength > maxBytes) return this.refuse(PROBLEMS.bodyTooLarge(maxBytes));
    try {
      this.handler.request(this);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Answers from the gateway. The transport adds the framing and `X-Request-ID`. */
  respond(status: number, headers: Headers, body: string | Buffer = NO_BYTES): void {
    // The status can come from an outside service, such as an authorizer.
    if (!(status >= 200 && status <= 599)) return this.refuse(PROBLEMS.internal);
    const bytes = typeof body === 'string' ? Buffer.from(body) : body;
    if (!this.sendHead(status, headers.slice(), status === 304 ? UNKNOWN_LENGTH : bytes.length)) return;
    if (bytes.length > 0) this.write(bytes);
    this.end(undefined);
  }

  /** Answers with what was thrown. An unforeseen error is logged, and costs its own request and no other. */
  fail(error: unknown): void {
    if (error instanceof ProblemError) return this.refuse(error.problem);
    this.handler.failed?.(this, error);
    this.refuse(PROBLEMS.internal);
  }

  /** Answers with a problem or, if the reply has begun, breaks it off. */
  refuse(problem: Problem): void {
    if (this.finished) return;
    const { headers = [] } = problem;
    this.failure = problem.code;
    this.problem = problem;
    if (this.rule === undefined && this.editor === undefined) this.handler.unrouted?.(this);
    const grpcFields = this.isGrpc ? grpcStatusFields(problem) : [];
    const nativeGrpc = grpcFields.length > 0 && this.version === '2';
    if (this.status !== 0) {
      if (nativeGrpc && this.status === 200) this.end(grpcFields);
      else this.abort(problem.code);
      return;
    }
    if (this.requestId === '') this.requestId = newRequestId();
    if (nativeGrpc) {
      const fields = [...headers, 'content-type', 'application/grpc', ...grpcFields];
      if (!this.sendHead(200, fields, UNKNOWN_LENGTH)) return;
      this.status = problem.status;
      this.end(undefined);
      return;
    }
    const fields = [...headers, 'content-type', 'application/problem+json', ...grpcFields];
    this.respond(problem.status, fields, problemJson(problem, this.requestId));
  }

  /**
   * Reads the whole body, which is then forwarded from memory. Gives `undefined` once the exchange
   * is over: after answering 413 to a larger body or 503 when buffers are full, or when the client has gone.
   */
  bufferBody(maxBytes: number): Promise<Buffer | undefined> {
    if (this.finished) return Promise.resolve(undefined);
    return this.body?.buffer(maxBytes) ?? Promise.resolve(NO_BYTES);
  }

  /** Drops request trailers of these names, in lower case and with `-` for `_`. The list is not copied. */
  forbidTrailers(names: Iterable<string>): void {
    this.body?.forbidTrailers(names);
  }

  /** Edits the final head, be it the backend's or the gateway's own. Steps run in the order added. */
  onResponse(step: ResponseStep): void {
    if (this.#responseSteps === undefined) this.#responseSteps = [step];
    else this.#responseSteps.push(step);
  }

  /** Runs once, however the exchange ends, and at once if it already has. */
  onFinish(callback: (exchange: Exchange) => void): void {
    if (this.finished) callback(this);
    else (this.#finishCallbacks ??= []).push(callback);
  }

  sendInterim(status: number, headers: Headers): void {
    if (this.finished || this.status !== 0 || this.version === '1.0') return;
    if (status === 100) {
      if (!this.expectsContinue) return;
      this.expectsContinue = false;
    }
    this.writeInterim(status, this.editor?.withoutRemoved(headers, this) ?? headers);
  }

  /** Takes over `headers`. False if the exchange is answered otherwise: nothing more may be sent. */
  sendHead(status: number, headers: Headers, length: number): boolean {
    if (this.editor !== undefined && this.#replacesBody(this.editor, status, headers)) return false;
    return this.#sendHead(status, headers, length);
  }

  #replacesBody(editor: ReplyEditor, status: number, headers: Headers): boolean {
    if (this.finished || this.status !== 0) return false;
    let body: Buffer | undefined;
    try {
      body = editor.begin(this, status, headers);
    } catch (error) {
      this.#failHead(error, true);
      return true;
    }
    if (body === undefined) return false;
    if (this.#sendHead(status, headers, body.length)) {
      if (body.length > 0) this.write(body);
      this.end(undefined);
    }
    return true;
  }

  #sendHead(status: number, headers: Headers, length: number): boolean {
    if (!this.prepareHead(status, headers)) return false;
    this.#bodilessReply = this.method === 'HEAD' || status === 204 || status === 304;
    this.writeHead(status, headers, status === 204 ? UNKNOWN_LENGTH : length, this.#bodilessReply);
    return true;
  }

  /** Adds how the client spelt the names of its headers. Only HTTP/1 has spellings. */
  noteSpellings(_spellings: Spellings): void {}

  /** Completes an upgrade and takes over the backend's socket. Only HTTP/1.1 can ask for one. */
  tunnel(_headers: Headers, backend: Socket): void {
    backend.destroy();
    this.refuse(PROBLEMS.badReply);
  }

  write(chunk: Buffer): void {
    if (this.finished || this.#bodilessReply) return;
    this.bytesSent += chunk.length;
    this.writeBody(chunk);
  }

  end(trailers: Headers | undefined): void {
    if (this.finished) return;
    if (trailers !== undefined) {
      this.grpcStatus ??= firstHeader(trailers, 'grpc-status');
      trailers = this.editor?.withoutRemoved(trailers, this) ?? trailers;
    }
    this.writeEnd(trailers);
    this.finish();
  }

  /** Ends the exchange with no reply, or with no more of it. */
  abort(failure: string): void {
    if (this.finished) return;
    this.failure = failure;
    this.cut();
    this.finish();
  }

  /** No byte has moved for too long. */
  timeOut(waitingForClient: boolean): void {
    this.refuse(waitingForClient ? PROBLEMS.requestTimeout : PROBLEMS.streamIdle);
  }

  protected prepareHead(status: number, headers: Headers): boolean {
    if (this.finished || this.status !== 0) return false;
    this.status = status;
    const steps = this.#responseSteps;
    this.#responseSteps = undefined;
    try {
      if (steps !== undefined) for (const step of steps) step(headers, this);
      requireText(headers);
    } catch (error) {
      return this.#failHead(error, false);
    }
    if (this.requestId === '') this.requestId = newRequestId();
    this.repliedAt = performance.now();
    if (this.version === '2') this.grpcStatus = firstHeader(headers, 'grpc-status');
    removeHeader(headers, 'x-request-id');
    headers.push('x-request-id', this.requestId);
    if (this.editor === undefined) return true;
    try {
      this.editor.finish(headers, this);
      requireText(headers);
      return true;
    } catch (error) {
      return this.#failHead(error, true);
    }
  }

  /** A head is sent from a socket's event, where a throw would end the process. */
  #failHead(error: unknown, editorFailed: boolean): false {
    if (editorFailed) this.editor = NO_EDITS;
    this.status = 0;
    this.fail(error);
    return false;
  }

  protected finish(): void {
    if (this.finished) return;
    this.finished = true;
    this.responder?.exchangeFinished();
    if (this.#finishCallbacks !== undefined) this.#runFinishCallbacks(this.#finishCallbacks);
    this.handler.finished(this);
    this.afterFinish();
  }

  /** These run from a socket's event, where a throw would end the process. */
  #runFinishCallbacks(callbacks: readonly ((exchange: Exchange) => void)[]): void {
    for (const callback of callbacks) {
      try {
        callback(this);
      } catch (error) {
        this.fail(error);
      }
    }
  }
}
