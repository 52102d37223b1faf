import { InvalidArgumentError, Option } from 'commander';
import { DURATION_PATTERN, durationMs, QUANTITY_PATTERN, quantityBytes } from '../crds/fields/units.ts';
import { MAX_WORKERS } from '../common/config/settings.ts';
import { parseIpPort } from './options.ts';
import { parseRedisUrl } from '../common/net/redis-url.ts';
import { UsageError } from './errors.ts';

export interface ListenAddress {
  /** Absent: every interface, IPv4 and IPv6. */
  host: string | undefined;
  port: number;
}

export function parseListenAddress(text: string): ListenAddress {
  return /^:\d+$/.test(text)
    ? { host: undefined, port: parseIpPort(`0.0.0.0${text}`).port }
    : parseIpPort(text);
}

export function isEveryInterface(host: string | undefined): host is undefined | '0.0.0.0' | '::' {
  return host === undefined || host === '0.0.0.0' || host === '::';
}

export function listenOption(flag: string, description: string, byDefault: string): Option {
  return new Option(`${flag} <[ip]:port>`, `${description}; without an IP, on every interface`)
    .argParser(parseListenAddress)
    .default(parseListenAddress(byDefault), byDefault);
}

export function durationOption(flag: string, description: string, byDefault: string): Option {
  return new Option(`${flag} <duration>`, description)
    .argParser((text) => {
      if (DURATION_PATTERN.test(text) && durationMs(text) <= durationMs('1d')) return durationMs(text);
      throw new InvalidArgumentError('Give a duration of at most a day, such as 500ms, 15s or 2m.');
    })
    .default(durationMs(byDefault), byDefault);
}

export function maxMemoryOption(): Option {
  const description = "shed requests before memory reaches this (default: the container's limit)";
  return new Option('--max-memory <size>', description).argParser((text) => {
    if (QUANTITY_PATTERN.test(text) && quantityBytes(text) >= quantityBytes('128Mi'))
      return quantityBytes(text);
    throw new InvalidArgumentError('Give a size of at least 128Mi, such as 512Mi or 2Gi.');
  });
}

export function workersOption(): Option {
  return new Option('--workers <count>', 'serve on this many threads, with limits exact across them')
    .argParser((text) => {
      if (/^[1-9]\d*$/.test(text) && Number(text) <= MAX_WORKERS) return Number(text);
      throw new InvalidArgumentError(`Give a whole number from 1 to ${MAX_WORKERS}.`);
    })
    .default(1);
}

export function parseHttpsUrl(text: string): URL {
  const url = URL.parse(text);
  if (url?.protocol === 'https:') return url;
  throw new InvalidArgumentError('Give an https URL, such as https://sluice.sluice-system.svc:9443.');
}

// Commander would quote a refused value, and this one may hold a password.
export function requireRedisUrl(url: string): void {
  try {
    parseRedisUrl(url);
  } catch (error) {
    throw new UsageError(`--redis: ${(error as Error).message}`);
  }
}
