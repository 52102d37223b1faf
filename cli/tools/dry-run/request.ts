import { z } from 'zod';
import { canonicalAddress } from '../../../common/net/address.ts';
import { parseRequestHead } from '../../../dataplane/transport/http1/head-parser.ts';
import type { RequestHead } from '../../../dataplane/http/exchange.ts';
import { InputError } from '../input-error.ts';

const MAX_BODY_LENGTH = 16 * 1024 * 1024;
/** From the range that is kept for documentation, so it is in nobody's allow list by chance. */
const DEFAULT_SOURCE = '203.0.113.1';

const text = z.string().max(65_536);

export const identitySchema = z.strictObject({
  subject: text.optional(),
  scopes: z.array(text).max(256).optional(),
  claims: z.record(z.string(), z.unknown()).optional(),
  tier: text.optional(),
  /** The name of the authentication method that accepts it. */
  method: text.optional(),
  /** A Consumer, as `name` or `namespace/name`. With any field above, the request has both callers. */
  consumer: text.optional(),
});

export const requestSchema = z.strictObject({
  url: text,
  method: text.optional(),
  headers: z
    .array(z.tuple([text, text]))
    .max(1000)
    .optional(),
  body: z.string().max(MAX_BODY_LENGTH).optional(),
  sourceIP: text.optional(),
  /** `name` or `namespace/name`, where several Gateways could take the request. */
  gateway: text.optional(),
  /** A made-up caller, who passes authentication with no credential. */
  identity: identitySchema.optional(),
  /** What OPA and external authorizers are taken to say. */
  authorizer: z.enum(['Allow', 'Deny']).optional(),
});

export type MadeUpIdentity = z.output<typeof identitySchema>;
export type DryRunRequest = z.output<typeof requestSchema>;

export interface ParsedRequest {
  secure: boolean;
  /** What a client would connect to and send as SNI. A Host header does not change it. */
  hostname: string;
  port: number;
  portGiven: boolean;
  address: string;
  body: Buffer;
  /** Each call gives a new one, as the pipeline edits its headers. */
  head(): RequestHead;
}

/** The path stays as typed, and the proxy's own parser reads the head, so both treat odd input alike. */
export function parseRequest(request: DryRunRequest): ParsedRequest {
  const { method = 'GET', headers = [], sourceIP = DEFAULT_SOURCE } = request;
  const [, scheme = 'http', authority = '', rest = ''] =
    /^(?:([a-z][a-z\d+.-]*):\/\/)?([^/?#]*)([^#]*)/i.exec(request.url) ?? [];
  const url = URL.parse(`${scheme}://${authority}`);
  if (!url || !/^https?:$/.test(url.protocol) || authority.includes('@')) {
    throw new InputError('give an http or https URL with no user, such as https://shop.example.com/orders');
  }
  const address = canonicalAddress(sourceIP);
  if (address === undefined) throw new InputError('the source must be an IP address, such as 192.0.2.7');

  const body = Buffer.from(request.body ?? '');
  const has = (wanted: string): boolean => headers.some(([name]) => name.toLowerCase() === wanted);
  if (has('content-length') || has('transfer-encoding')) {
    throw new InputError('leave out Content-Length and Transfer-Encoding, which follow from the body');
  }
  const lines = [
    `${method} ${rest.startsWith('/') ? '' : '/'}${rest.replaceAll(/[^!-~]+/g, (part) => encodeURI(part.toWellFormed()))} HTTP/1.1`,
    ...(has('host') ? [] : [`host: ${url.host}`]),
    ...(body.length > 0 ? [`content-length: ${body.length}`] : []),
    ...headers.map(([name, value]) => `${name}: ${value}`),
  ];
  if (lines.some((line) => /[\r\n]/.test(line)) || headers.some(([name]) => name.includes(':'))) {
    throw new InputError("a method or a header cannot hold a line break, nor a header's name a colon");
  }
  const wire = Buffer.from(`${lines.join('\r\n')}\r\n`).toString('latin1');
  try {
    parseRequestHead(wire);
  } catch (error) {
    throw new InputError(`the proxy would refuse this request unread: ${(error as Error).message}`);
  }
  const secure = url.protocol === 'https:';
  return {
    secure,
    hostname: url.hostname.replace(/\.$/, ''),
    port: Number(url.port || (secure ? 443 : 80)),
    portGiven: /:\d+$/.test(authority),
    address,
    body,
    head: () => parseRequestHead(wire),
  };
}
