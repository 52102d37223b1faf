import type { DeprecationConfig } from '../../../common/config/transform.ts';
import type { Headers } from '../../http/headers.ts';
import type { RuleSteps } from '../../http/feature.ts';
import { removeHeaders } from './representation.ts';

const GONE = { status: 410, code: 'gone', detail: 'This API has been retired.' };

export function deprecationSteps({ headers: notice, goneAt = Infinity }: DeprecationConfig): RuleSteps {
  const replaced = ['deprecation', 'sunset'].filter((name) => notice.includes(name));
  function announce(headers: Headers): void {
    removeHeaders(headers, replaced);
    headers.push(...notice);
  }
  return {
    // Ahead of authentication, so that its refusals carry the notice too.
    limitByAddress(exchange) {
      exchange.onResponse(announce);
      if (Date.now() < goneAt) return true;
      // A 410 is cacheable by default, and would outlive a postponed sunset.
      exchange.refuse({ ...GONE, headers: ['cache-control', 'no-store'] });
      return false;
    },
  };
}
