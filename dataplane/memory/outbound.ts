import { Outbound, type OutboundBudget, type OutboundOptions } from '../../common/ops/outbound.ts';
import { backlog, noteWaiting } from './backlog.ts';
import { Reservation } from './budget.ts';

/** A waiting call takes about half of this, with its connection and the request behind it. */
const BACKLOG_BYTES_PER_CALL = 64 * 1024;

const BUDGET: OutboundBudget = {
  maxCalls: () => backlog.maxBytes / BACKLOG_BYTES_PER_CALL,
  reserve: () => new Reservation(),
  noteRead: noteWaiting,
};

/** A client whose calls and answers count against the proxy's memory budgets. */
export function createOutbound(options: OutboundOptions): Promise<Outbound> {
  return Outbound.create(options, BUDGET);
}
