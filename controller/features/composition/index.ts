import { composition } from '../../../crds/composition/kind.ts';
import { destination } from '../../compile/feature.ts';
import { compileComposition } from './composition.ts';

export const compositions = destination(composition, {
  whenReady: 'Its calls are valid',
  compile: (spec, { id, backend }) => compileComposition(id, spec, backend),
});
