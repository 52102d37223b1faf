export interface HostPort {
  host: string;
  port: number;
}

/** As in a URL: an IPv6 address goes in brackets. */
export function formatHostPort({ host, port }: HostPort): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
