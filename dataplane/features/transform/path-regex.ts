import { normalisePath } from '../../../common/net/path.ts';
import { compilePattern } from '../../../common/re2.ts';
import type { PathRegexConfig } from '../../../common/config/transform.ts';
import type { RuleSteps } from '../../http/feature.ts';
import { refusal } from './problems.ts';

// A group can cut `..` out of a harmless segment. Normalising would then climb, so it is refused first.
const DOT_SEGMENT = /\/(?:\.|%2e){1,2}(?:\/|$)/i;

export function pathRegexSteps({ pattern, replacement }: PathRegexConfig): RuleSteps {
  const regex = compilePattern(pattern);
  return {
    prepareUpstream(exchange) {
      const { path } = exchange;
      const match = regex.matcher(path);
      if (!match.find()) return true;
      const middle = replacement.map((part) => (typeof part === 'string' ? part : (match.group(part) ?? '')));
      const rewritten = `/${path.slice(0, match.start())}${middle.join('')}${path.slice(match.end())}`;
      const normal = DOT_SEGMENT.test(rewritten) ? undefined : normalisePath(rewritten);
      if (normal === undefined) throw refusal(400, 'invalid_path', 'The path cannot be rewritten safely.');
      exchange.path = normal;
      return true;
    },
  };
}
