import { check } from '../ledger.ts';
import { digest, payload, startsWith } from '../random.ts';
import { requestBody, type Call, type Reply } from './http-client.ts';

export function describe({ order, transport, host, path }: Call, { status, broken, body }: Reply): string {
  const problem = status >= 400 ? ` ${/"code":"(\w+)"/.exec(body.toString())?.[1]}` : '';
  const ending = broken ? `, broken off after ${body.length} bytes (${broken})` : '';
  return `${order.id} for ${path} by ${transport} at ${host} got ${status}${problem}${ending}`;
}

/** Holds for any reply, a failure or part of one too: what came is this caller's, and no part looks whole. */
export function verifyOwnership(call: Call, reply: Reply): void {
  if (reply.status === 0) return;
  const { id, down = 0 } = call.order;
  const ensure = (holds: boolean, fault: string): void => {
    if (!holds) check(false, 'delivery', `${describe(call, reply)}, ${fault}`);
  };
  ensure(reply.headers['x-request-id'] === id, `with the request id ${reply.headers['x-request-id']}`);
  if (reply.headers['content-type'] === 'application/problem+json' && !reply.broken) {
    ensure(reply.body.includes(`"${id}"`), "with another's problem");
  }
  if (reply.status !== 200) return;
  ensure(reply.headers['x-soak-id'] === id, `the reply to ${reply.headers['x-soak-id']}`);
  if (call.json) return;
  ensure(reply.headers['x-soak-digest'] === digest(requestBody(call)), 'but the backend read another body');
  ensure(startsWith(payload(`${id}/down`, down), reply.body), 'with bytes that the backend did not send');
  ensure(
    !!reply.broken || reply.body.length === down,
    `and ${reply.body.length} of ${down} bytes look whole`,
  );
}

export function verify(call: Call, reply: Reply, ...statuses: number[]): void {
  verifyOwnership(call, reply);
  const expected = statuses.length > 0 ? statuses : [200];
  if (reply.broken || !expected.includes(reply.status)) check(false, 'health', describe(call, reply));
}
