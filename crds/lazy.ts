import { createRequire } from 'node:module';
import { extname } from 'node:path';
import type * as Definitions from './index.ts';

let loaded: typeof Definitions | undefined;

/** Our kinds' definitions, loaded at first use: zod and the schemas take about 10 MB that a plain route never needs. */
export function crds(): typeof Definitions {
  return (loaded ??= createRequire(import.meta.url)(
    `./index${extname(import.meta.filename)}`,
  ) as typeof Definitions);
}
