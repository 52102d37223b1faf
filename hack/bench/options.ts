import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { cases, proxyTitles, type ProxyName } from './cases.ts';

export interface Options {
  cases: string[];
  proxies: string[];
  rounds: number;
  seconds: number;
  warmUp: number;
  sluice: string;
  earlier?: string;
  profile?: boolean;
  json?: string;
  plot?: string;
  from?: string;
}

function wholeNumber(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number, 1 or more.');
  return Number(text);
}

function listOption(flag: string, description: string, names: string[]): Option {
  return new Option(`${flag} <names...>`, description).choices(names).default(names, 'all');
}

export function parseOptions(): Options {
  const built = join(import.meta.dirname, '..', '..', 'dist', 'cli', 'main.js');
  return new Command('make bench ARGS=...')
    .addOption(listOption('--cases', 'what to measure', [...Object.keys(cases), 'latency', 'memory']))
    .addOption(listOption('--proxies', 'whom to measure', Object.keys(proxyTitles)))
    .option('--rounds <count>', 'measured rounds', wholeNumber, 5)
    .option('--seconds <count>', 'load on each proxy in each round', wholeNumber, 2)
    .option('--warm-up <seconds>', 'load on Sluice before the first round', wholeNumber, 3)
    .addOption(new Option('--sluice <file>', "Sluice's entry point").default(built, 'the one in dist/'))
    .option('--earlier <file>', "an earlier build's entry point, to measure beside it", (file) =>
      resolve(file),
    )
    .option('--profile', "also print where Sluice's time goes in each case")
    .option('--json <file>', 'write every sample there')
    .option('--plot <file>', 'draw CPU per request there, as SVG')
    .option('--from <file>', 'measure nothing, and report what --json saved')
    .parse()
    .opts<Options>();
}

/** The chosen proxies of the chosen cases, and whatever those are measured against. */
export function lineUp(options: Pick<Options, 'cases' | 'proxies' | 'earlier'>): [string, ProxyName][] {
  const chosen = (name: string, proxy: string): boolean =>
    options.cases.includes(name) && options.proxies.includes(proxy);
  const needed = (name: string, proxy: string): boolean =>
    (proxy === 'sluice' &&
      options.cases.some((other) => cases[other]?.baseline === name && chosen(other, proxy))) ||
    (name === 'plain' && options.cases.includes('latency') && (proxy === 'sluice' || proxy === 'envoy'));
  return Object.entries(cases).flatMap(([name, { proxies }]) =>
    proxies
      .filter((proxy) => proxy !== 'earlier' || options.earlier !== undefined)
      .filter((proxy) => chosen(name, proxy) || needed(name, proxy))
      .map((proxy): [string, ProxyName] => [name, proxy]),
  );
}
