import type { Views } from '../view.ts';

export type Query = Record<string, string>;

/** Above the server's own deadlines. A suspended process accepts a connection, and never answers. */
const DEADLINE_MS = 90_000;

export async function call<Reply>(path: string, init?: RequestInit): Promise<Reply> {
  const response = await fetch(path, { ...init, signal: AbortSignal.timeout(DEADLINE_MS) }).catch(() => {
    throw new Error('the dashboard does not answer; see whether it still runs in your terminal');
  });
  const body: unknown = await response.json();
  if (!response.ok) throw new Error((body as { detail: string }).detail);
  return body as Reply;
}

export function read<Name extends keyof Views>(name: Name, query: Query = {}): Promise<Views[Name]> {
  return call(`/api/${name}?${new URLSearchParams(query)}`);
}

export function linkTo(page: string, query: Query = {}): string {
  const search = String(new URLSearchParams(query));
  return `#/${page}${search && `?${search}`}`;
}
