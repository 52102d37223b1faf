import { isIP } from 'node:net';
import { InvalidArgumentError, Option } from 'commander';
import type { HostPort } from '../common/net/address.ts';

export function parseIp(text: string): string {
  if (isIP(text) === 0)
    throw new InvalidArgumentError('Give an IP address, such as 127.0.0.1, 0.0.0.0 or ::.');
  return text;
}

/** `IP:PORT`, with an IPv6 address in brackets. Port 0 takes any free port. */
export function parseIpPort(text: string): HostPort {
  const [, v6, v4, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  const host = v6 ?? v4 ?? '';
  if (isIP(host) === 0 || Number(port) > 65_535) {
    throw new InvalidArgumentError('Give IP:PORT, such as 127.0.0.1:9090 or [::1]:9090.');
  }
  return { host, port: Number(port) };
}

export function parseName(text: string): string {
  if (/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/.test(text)) return text;
  throw new InvalidArgumentError('Give a Kubernetes name: at most 63 lower-case letters, digits and dashes.');
}

export function repeatable(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function zoneOption(): Option {
  return new Option('--zone <name>', "this proxy's zone, for a BackendPolicy's zonePreference").env(
    'SLUICE_ZONE',
  );
}
