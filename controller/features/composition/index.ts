import { composition } from '../../../crds/composition/kind.ts';
import { parseSpec } from '../../compile/core/parse-spec.ts';
import type { Feature } from '../../compile/feature.ts';
import { compileComposition } from './composition.ts';

export const compositions: Feature = {
  kind: composition,
  validate: (object) => compileComposition(object.key, parseSpec(composition, object), () => undefined),
};
