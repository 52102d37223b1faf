import { createHmac, hash } from 'node:crypto';
import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { createServer, type Server } from 'node:https';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import type { Logger } from 'pino';
import type { KeyPair } from '../../common/config/settings.ts';
import type { CompilerOptions } from '../compile/core/contract.ts';
import { Registration } from './registration.ts';
import { review, type AdmissionRequest, type ReviewContext, type Verdict } from './review.ts';
import { Validator } from './validator.ts';

/** Under the chart's timeout, so that an object that was not checked is admitted with a warning. */
const DEADLINE_MS = 4_000;
/** An object and its last version, each as large as the API server takes. */
const MAX_BODY_BYTES = 7 * 2 ** 20;
const MAX_HELD_BYTES = 32 * 2 ** 20;
const MAX_CONNECTIONS = 512;
/** Longer than the API server keeps an idle connection, as a call that met our close would go unchecked. */
const KEEP_ALIVE_MS = 120_000;

export interface WebhookOptions extends Omit<ReviewContext, 'validator'> {
  log: Logger;
  compiler: CompilerOptions;
  /** The name of the ValidatingWebhookConfiguration. */
  configuration: string;
}

/**
 * The API server shows a webhook no credentials, and any pod can reach the port. A path that only the
 * configuration's readers know keeps others from asking what a namespace holds.
 */
function pathFor(caKey: string): string {
  return `/${createHmac('sha256', caKey).update('admission path v1').digest('hex').slice(0, 32)}`;
}

/** The validating admission webhook. Every replica serves it, leading or not. */
export class AdmissionWebhook {
  readonly #log: Logger;
  readonly #context: ReviewContext;
  readonly #registration: Registration;
  readonly #server: Server;
  /** Hashed, so that the time of a comparison tells nothing. */
  #paths: string[] = [];
  #heldBytes = 0;

  constructor(options: WebhookOptions) {
    this.#log = options.log;
    this.#context = { ...options, validator: new Validator(options.compiler) };
    this.#registration = new Registration(options.client, options.log, options.configuration);
    this.#server = createServer(
      {
        handshakeTimeout: DEADLINE_MS,
        requestTimeout: DEADLINE_MS,
        connectionsCheckingInterval: DEADLINE_MS,
        keepAliveTimeout: KEEP_ALIVE_MS,
      },
      (request, response) => void this.#serve(request, response),
    );
    this.#server.maxConnections = MAX_CONNECTIONS;
  }

  async listen(host: string | undefined, port: number): Promise<number> {
    await once(this.#server.listen({ host, port }), 'listening');
    return (this.#server.address() as AddressInfo).port;
  }

  /** The first key is the signer's. The others' paths stay open, as replicas change signer at different times. */
  setTrust({ certificate, key }: KeyPair, trustBundle: string, caKeys: string[]): void {
    const paths = caKeys.map(pathFor);
    this.#server.setSecureContext({ cert: certificate, key });
    this.#paths = paths.map((path) => hash('sha256', path));
    this.#registration.set(trustBundle, paths[0]!);
  }

  stop(): void {
    this.#registration.stop();
    this.#server.close();
    this.#server.closeAllConnections();
    this.#context.validator.stop();
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const refuse = (status: number): void => void response.writeHead(status, { connection: 'close' }).end();
    const [path = ''] = (request.url ?? '').split('?');
    if (request.method !== 'POST' || !this.#paths.includes(hash('sha256', path))) return refuse(404);
    const bytes = Number(request.headers['content-length']);
    if (Number.isNaN(bytes)) return refuse(411);
    if (bytes > MAX_BODY_BYTES) return refuse(413);
    if (this.#heldBytes + bytes > MAX_HELD_BYTES) return refuse(503);

    this.#heldBytes += bytes;
    try {
      const { request: admission } = (await json(request)) as { request: AdmissionRequest };
      const { refusal, warnings } = await this.#judge(admission);
      const status = refusal && { code: 422, message: refusal };
      const verdict = { uid: admission.uid, allowed: refusal === undefined, status, warnings };
      response.setHeader('content-type', 'application/json');
      response.end(
        JSON.stringify({ apiVersion: 'admission.k8s.io/v1', kind: 'AdmissionReview', response: verdict }),
      );
    } catch {
      refuse(400);
    } finally {
      this.#heldBytes -= bytes;
    }
  }

  async #judge(request: AdmissionRequest): Promise<Verdict> {
    const { kind, metadata } = request.object;
    try {
      return await review(this.#context, request, AbortSignal.timeout(DEADLINE_MS));
    } catch (error) {
      const { message } = error as Error;
      const fields = { kind, namespace: request.namespace, name: metadata.name, error: message };
      this.#log.warn(fields, 'admitted an object without checking it');
      return { warnings: [`Sluice did not check this ${kind} (${message}); see its status`] };
    }
  }
}
