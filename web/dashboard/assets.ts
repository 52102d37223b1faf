import { readdirSync, readFileSync } from 'node:fs';
import { createRequire, stripTypeScriptTypes } from 'node:module';
import { extname, join } from 'node:path';

export interface Asset {
  type: string;
  text: string;
}

const SCRIPT = 'text/javascript';
const TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
  '.js': SCRIPT,
  '.ts': SCRIPT,
};

function read(file: string): Asset {
  const text = readFileSync(file, 'utf8');
  const extension = extname(file);
  return { type: TYPES[extension]!, text: extension === '.ts' ? stripTypeScriptTypes(text) : text };
}

/** Every file that is served, by its path, so that no request names a file. Scripts are TypeScript in a checkout. */
export function loadAssets(): Map<string, Asset> {
  const assets = new Map<string, Asset>();
  for (const folder of ['static', 'browser'].map((name) => join(import.meta.dirname, name))) {
    for (const name of readdirSync(folder)) {
      if (extname(name) in TYPES)
        assets.set(`/${name.replace(/^main\.ts$/, 'main.js')}`, read(join(folder, name)));
    }
  }
  const { resolve } = createRequire(import.meta.url);
  assets.set('/uplot.js', read(resolve('uplot/dist/uPlot.iife.min.js')));
  assets.set('/uplot.css', read(resolve('uplot/dist/uPlot.min.css')));
  return assets.set('/', assets.get('/index.html')!);
}
