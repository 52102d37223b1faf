import { hash, timingSafeEqual } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import { addressMatcher } from '../../net/address.ts';
import { AdminError } from './route.ts';

const isLoopback = addressMatcher(['127.0.0.0/8', '::1/128']);
const HOST = /^(?:\[([\da-f:.]+)\]|([\w.]+))(?::\d{1,5})?$/i;
const PROXY_HEADER = /^(forwarded|via|x-forwarded-.*|x-request-id)$/;

function namesLoopback(host: string | undefined): boolean {
  const [, v6, name] = HOST.exec(host ?? '') ?? [];
  return name?.toLowerCase() === 'localhost' || isLoopback(v6 ?? name ?? '');
}

function forbidden(code: string, detail: string): AdminError {
  return new AdminError(403, code, detail);
}

/** Throws unless this caller may use a route. */
export function admit({ socket, headers }: IncomingMessage, open: boolean, fromOwnProxy: boolean): void {
  if (fromOwnProxy) throw forbidden('proxied', 'A route may not lead to the admin API.');
  if (open) return;
  // A mesh's sidecar passes outside traffic on from a loopback address, but to the pod's own.
  if (!isLoopback(socket.remoteAddress ?? '') || !isLoopback(socket.localAddress ?? '')) {
    throw forbidden('not_loopback', 'This answers only over loopback. Use kubectl port-forward.');
  }
  // A web page can have its own name resolve to loopback, but it cannot change the Host that is sent.
  if (!namesLoopback(headers.host)) {
    throw forbidden('invalid_host', 'The Host must be localhost or a loopback address.');
  }
  if (headers.origin !== undefined || (headers['sec-fetch-site'] ?? 'none') !== 'none') {
    throw forbidden('web_page', 'A web page may not call the admin API.');
  }
  const proxyHeader = Object.keys(headers).find((name) => PROXY_HEADER.test(name));
  if (proxyHeader !== undefined) {
    throw forbidden('proxied', `The admin API does not answer through a proxy, which ${proxyHeader} shows.`);
  }
}

/** For a process that shares its loopback with strangers. The file is read each time, as the kubelet renews it. */
export async function requireToken({ headers }: IncomingMessage, tokenFile: string): Promise<void> {
  const [, given] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
  const token = (await readFile(tokenFile, 'utf8')).trim();
  if (given && timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', token, 'buffer'))) return;
  throw forbidden('token_required', `Send Authorization: Bearer, with the contents of ${tokenFile}.`);
}
