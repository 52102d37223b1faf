import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';

export interface SystemFiles {
  hosts: string;
  resolvConf: string;
}

export const SYSTEM_FILES: SystemFiles = { hosts: '/etc/hosts', resolvConf: '/etc/resolv.conf' };

/** The words of each line. A file that is not there, as on Windows, has none. */
async function readWords(path: string): Promise<string[][]> {
  const text = await readFile(path, 'utf8').catch(() => '');
  return text.split('\n').map((line) =>
    line
      .replace(/[#;].*/, '')
      .trim()
      .toLowerCase()
      .split(/\s+/),
  );
}

export async function hostsFileAddresses(name: string, { hosts }: SystemFiles): Promise<string[]> {
  const wanted = name.toLowerCase().replace(/\.$/, '');
  const lines = await readWords(hosts);
  return lines.flatMap(([address = '', ...names]) =>
    names.includes(wanted) && isIP(address) ? address : [],
  );
}

/**
 * A pod has `ndots:5`, under which a wildcard record in a search domain would answer for `api.partner.com`.
 * Only `name`, `name.namespace` and `name.namespace.svc` are plainly meant to be searched for.
 */
export function looksAbsolute(name: string): boolean {
  const labels = name.replace(/^(?:_[^.]*\.)+/, '').split('.');
  return !name.endsWith('.') && labels.length > 2 && labels.at(-1)!.toLowerCase() !== 'svc';
}

/** The names to ask for. Unless the name looks absolute, resolv.conf's `ndots` gives their order. */
export async function searchOrder(name: string, { resolvConf }: SystemFiles): Promise<string[]> {
  if (name.endsWith('.')) return [name];
  const lines = await readWords(resolvConf);
  const domains = lines.findLast(([key]) => key === 'search' || key === 'domain')?.slice(1) ?? [];
  const options = lines.flatMap(([key, ...values]) => (key === 'options' ? values : []));
  const ndots = Number(
    options.findLast((option) => option.startsWith('ndots:'))?.slice('ndots:'.length) ?? 1,
  );
  const searched = domains.filter((domain) => domain !== '.').map((domain) => `${name}.${domain}`);
  return looksAbsolute(name) || name.split('.').length > ndots ? [name, ...searched] : [...searched, name];
}
