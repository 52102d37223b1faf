import { type ClientConnection, Exchange, type RequestHead } from '../../../dataplane/http/exchange.ts';
import type { Headers } from '../../../dataplane/http/headers.ts';
import type { MatchInput } from '../../../dataplane/routing/match.ts';
import type { HttpHandler } from '../../../dataplane/http/server.ts';
import type { DryRunRequest } from './request.ts';
import type { TraceDetail, Verdict } from '../../../dataplane/http/trace.ts';
import type { UpstreamRequest } from '../explain/explanation.ts';

/** A request as a stand-in backend received it. */
export type Delivery = Omit<UpstreamRequest, 'headers'> & { headers: Headers };

export interface BackendReply {
  status?: number;
  headers?: Record<string, string>;
  body?: string;
}

export interface Traced extends TraceDetail {
  verdict: Verdict;
}

const runs = new WeakMap<ClientConnection, DryRun>();

/** Subrequests and mirrored copies share their client's connection. */
export function dryRunOf(exchange: Exchange): DryRun {
  return runs.get(exchange.connection)!;
}

/** An exchange with no socket, which keeps all that happens to it. */
export class DryRun extends Exchange {
  readonly request: DryRunRequest;
  readonly backendReply: BackendReply;
  readonly deliveries: Delivery[] = [];
  /** By policy, in order. */
  readonly traced: Map<string, Traced[]> = new Map();
  /** What the verdict depends on, and could not be worked out. */
  readonly undecided: Set<string> = new Set();
  readonly notes: Set<string> = new Set();
  /** The request as the router saw it, before any filter. */
  matched: MatchInput | undefined = undefined;
  /** The id of the destination that took it, in place of a Service. */
  destination: string | undefined = undefined;
  replyHeaders: Headers = [];
  readonly replyChunks: Buffer[] = [];
  #unsent: Buffer | undefined;

  constructor(
    handler: HttpHandler,
    connection: ClientConnection,
    head: RequestHead,
    script: { request: DryRunRequest; body: Buffer; backendReply: BackendReply },
  ) {
    super(handler, connection, head);
    this.request = script.request;
    this.backendReply = script.backendReply;
    this.#unsent = script.body;
    this.trace = (policy, verdict, detail) =>
      this.traced.set(policy, [...(this.traced.get(policy) ?? []), { verdict, ...detail }]);
    runs.set(connection, this);
  }

  resumeBody(): void {
    const bytes = this.#unsent;
    this.#unsent = undefined;
    if (bytes === undefined) return;
    this.body!.write(bytes);
    this.body!.end(undefined);
  }

  flush(): boolean {
    return true;
  }

  protected writeHead(_status: number, headers: Headers): void {
    this.replyHeaders = headers;
  }

  protected writeBody(chunk: Buffer): void {
    this.replyChunks.push(chunk);
  }

  protected writeInterim(): void {}
  protected writeEnd(): void {}
  protected cut(): void {}
  protected afterFinish(): void {}
}
