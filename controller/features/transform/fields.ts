import { normalisePath } from '../../../common/net/path.ts';
import { invalid } from '../../compile/core/problems.ts';

export function backendPath(path: string, field: string): string {
  const normal = normalisePath(path);
  if (normal === undefined) throw invalid(field, 'The path is malformed. Check its percent escapes');
  return normal;
}
