import type { ExternalAuthFilter } from '../../../../common/config/routes.ts';
import type { Exchange } from '../../../http/exchange.ts';
import type { Headers } from '../../../http/headers.ts';
import type { SubrequestOptions, WholeReply } from '../../../http/subrequest.ts';

export type Decision =
  { allow(exchange: Exchange): void } | { status: number; headers: Headers; body: Buffer };

/** One way of asking an authorizer. */
export interface Protocol {
  ask(exchange: Exchange, filter: ExternalAuthFilter, body: Buffer): SubrequestOptions;
  /** Throws, with words that are fit for the log, if the reply is no decision. */
  read(reply: WholeReply, filter: ExternalAuthFilter): Decision;
}

export function headersNamed(headers: Headers, names: readonly string[] | undefined): Headers {
  return headers.filter((_, index) => !names || names.includes(headers[index - (index % 2)]!));
}
