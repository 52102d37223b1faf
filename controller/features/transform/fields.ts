import { normalisePath } from '../../../common/net/path.ts';
import { invalid } from '../../compile/core/problems.ts';

export function backendPath(path: string, field: string): string {
  const normal = normalisePath(path);
  if (normal === undefined) throw invalid(field, 'The path is malformed. Check its percent escapes');
  return normal;
}

/** Whether CEL may read more of a request than its URL. A variable's name in a string counts too, to be safe. */
export function readsCaller(source: string): boolean {
  return /\b(identity|source|graphql|request(?!\.(method|host|path|query)\b))\b/.test(source);
}
