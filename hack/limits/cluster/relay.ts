import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { Agent, request as forward } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { ApiServer } from '../../tools/testing/api-server.ts';
import { HOST } from '../client.ts';

export interface Gate {
  /** The requests that have come to it. */
  readonly responses: ServerResponse[];
  /** Lets them pass, and all later ones. */
  open(): void;
}

/** Stands between the controller and the API server, to count requests and to hold them back. */
export class Relay {
  /** `METHOD /path?query` of each request so far. */
  readonly seen: string[] = [];
  readonly #server: Server = createServer({ requestTimeout: 0 }, (request, response) =>
    this.#take(request, response),
  );
  readonly #api: ApiServer;
  readonly #agent: Agent;
  readonly #gates = new Map<RegExp, (pass: () => void, response: ServerResponse) => void>();
  readonly #open = new Map<ServerResponse, string>();

  constructor(api: ApiServer) {
    this.#api = api;
    this.#agent = new Agent({ ca: api.ca, keepAlive: true });
  }

  /** Gives its URL. */
  async listen(): Promise<string> {
    await once(this.#server.listen(0, HOST), 'listening');
    return `http://${HOST}:${(this.#server.address() as AddressInfo).port}`;
  }

  hold(pattern: RegExp): Gate {
    const responses: ServerResponse[] = [];
    const passes: (() => void)[] = [];
    this.#gates.set(pattern, (pass, response) => (passes.push(pass), responses.push(response)));
    return {
      responses,
      open: () => {
        this.#gates.delete(pattern);
        for (const pass of passes.splice(0)) pass();
      },
    };
  }

  /** Ends the open watch of that kind, and gives the next one, which is sent a head and nothing more. */
  silenceWatch(plural: string): Promise<ServerResponse> {
    const pattern = new RegExp(`/${plural}\\?.*watch=true`);
    return new Promise((resolve) => {
      this.#gates.set(pattern, (_, response) => {
        this.#gates.delete(pattern);
        response.writeHead(200).flushHeaders();
        resolve(response);
      });
      for (const [response, line] of this.#open) if (pattern.test(line)) response.destroy();
    });
  }

  close(): void {
    this.#server.close().closeAllConnections();
    this.#agent.destroy();
  }

  #take(request: IncomingMessage, response: ServerResponse): void {
    const line = `${request.method} ${decodeURIComponent(request.url!)}`;
    this.seen.push(line);
    this.#open.set(response, line);
    response.on('close', () => this.#open.delete(response));
    const pass = (): void => this.#pass(request, response);
    const gate = this.#gates.entries().find(([pattern]) => pattern.test(line))?.[1] ?? pass;
    gate(pass, response);
  }

  #pass(request: IncomingMessage, response: ServerResponse): void {
    const { host: _, ...headers } = request.headers;
    const options = { method: request.method, headers, agent: this.#agent };
    const upstream = forward(this.#api.url + request.url, options, (reply) => {
      response.writeHead(reply.statusCode!, reply.headers).flushHeaders();
      reply.on('error', () => response.destroy()).pipe(response);
    });
    upstream.on('error', () => response.destroy());
    response.on('close', () => response.writableFinished || upstream.destroy());
    request.pipe(upstream);
  }
}
