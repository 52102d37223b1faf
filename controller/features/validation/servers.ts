import { splitTemplate } from '../../../common/config/validation.ts';
import type { Place } from './place.ts';
import type { Resolver } from './resolver.ts';

const MAX_BASE_PATHS = 16;
const MAX_URLS = 256;
const MAX_URL_LENGTH = 2048;

/** The paths of the `servers` of a document, a path or an operation. `undefined` if it names none. */
export function basePathsOf(servers: Place | undefined, resolver: Resolver): string[] | undefined {
  const listed = servers ? resolver.items(servers) : [];
  const paths = new Set(listed.flatMap((server) => serverPaths(resolver.follow(server))));
  if (paths.size > MAX_BASE_PATHS) throw servers!.fault(`use at most ${MAX_BASE_PATHS} base paths`);
  return paths.size === 0 ? undefined : [...paths];
}

export function swaggerBasePath(document: Place): string {
  const stated = document.get('basePath');
  return stated ? pathOf(stated.string(), stated) : '';
}

/** A variable stands for its default and for each value of its `enum`. Any variable may bring a path. */
function serverPaths(server: Place): string[] {
  const url = server.need('url');
  let urls = [''];
  for (const [index, piece] of splitTemplate(url.string()).entries()) {
    const values = index % 2 === 0 ? [piece] : valuesOf(server.need('variables').need(piece));
    if (urls.length * values.length > MAX_URLS)
      throw url.fault(`let variables make at most ${MAX_URLS} URLs`);
    urls = urls.flatMap((start) => values.map((value) => start + value));
    if (urls.some(({ length }) => length > MAX_URL_LENGTH)) throw url.fault('write a shorter URL');
  }
  return urls.map((text) => pathOf(text, url));
}

function pathOf(url: string, place: Place): string {
  const path = URL.parse(url.replace(/^[^/]*\/\/[^/]*/, ''), 'http://server/')?.pathname;
  if (path === undefined) throw place.fault('write a URL or a path');
  return path.replaceAll(/\/+/g, '/').replace(/\/$/, '');
}

function valuesOf(variable: Place): string[] {
  const values = [variable.need('default'), ...(variable.get('enum')?.list() ?? [])];
  return [...new Set(values.map(({ value }) => String(value)))];
}
