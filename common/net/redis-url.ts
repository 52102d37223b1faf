export interface RedisNode {
  host: string;
  port: number;
}

export interface RedisTarget {
  mode: 'single' | 'sentinel' | 'cluster';
  tls: boolean;
  /** The server, the sentinels, or the cluster nodes to ask first. */
  nodes: RedisNode[];
  username?: string;
  password?: string;
  database: number;
  /** The name under which the sentinels know the master. */
  master?: string;
  sentinelUsername?: string;
  sentinelPassword?: string;
}

const FORM =
  /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:([^/?#]*)@)?([^/?#@]*)(?:\/([^?#]*))?(?:\?([^#]*))?$/;
const NODE = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;
const MAX_NODES = 32;

/** Throws an Error that says how to fix the URL without quoting it, as it may hold a password. */
export function parseRedisUrl(url: string): RedisTarget {
  const match = FORM.exec(url.trim());
  if (match === null) {
    throw new Error(
      'A Redis URL is redis://[user:password@]host[:port][/database], with special characters percent-encoded. ' +
        'The other schemes are redis+sentinel and redis+cluster, and rediss in place of redis turns on TLS',
    );
  }
  const [, secure, topology, credentials, hosts = '', path = '', query = ''] = match;
  const mode = (topology ?? 'single') as RedisTarget['mode'];
  const nodes = hosts.split(',').map((node) => parseNode(node, mode === 'sentinel' ? 26379 : 6379));
  if (mode === 'single' && nodes.length > 1) {
    throw new Error('A Redis URL with several hosts needs the scheme redis+sentinel or redis+cluster');
  }
  if (nodes.length > MAX_NODES) throw new Error(`A Redis URL names at most ${MAX_NODES} hosts`);

  const target: RedisTarget = { mode, tls: secure === 's', nodes, database: 0 };
  const [username, ...password] = credentials?.split(':') ?? [];
  if (username) target.username = decode(username);
  if (password.join(':')) target.password = decode(password.join(':'));
  readPath(target, path.split('/').filter(Boolean));
  readOptions(target, query.split('&').filter(Boolean));
  return target;
}

function parseNode(text: string, defaultPort: number): RedisNode {
  const match = NODE.exec(text);
  const port = Number(match?.[3] ?? defaultPort);
  if (match === null || port < 1 || port > 65_535) {
    throw new Error(
      'Each host of a Redis URL is a name, an IPv4 address or [an IPv6 address], with an optional :port',
    );
  }
  return { host: match[1] ?? match[2]!, port };
}

function readPath(target: RedisTarget, segments: string[]): void {
  if (target.mode === 'sentinel') {
    const master = segments.shift();
    if (master === undefined)
      throw new Error('A Sentinel URL names its master: redis+sentinel://host:26379/mymaster');
    target.master = decode(master);
  }
  const database = segments.join('/') || '0';
  if (!/^\d{1,5}$/.test(database)) throw new Error('The database in a Redis URL is a number, such as /0');
  target.database = Number(database);
  if (target.mode === 'cluster' && target.database !== 0)
    throw new Error('Redis Cluster has only database 0');
}

function readOptions(target: RedisTarget, options: string[]): void {
  for (const option of options) {
    const [name, ...value] = option.split('=');
    if (target.mode !== 'sentinel' || (name !== 'sentinelUsername' && name !== 'sentinelPassword')) {
      throw new Error(
        'The only options of a Redis URL are sentinelUsername and sentinelPassword, for Sentinel',
      );
    }
    target[name] = decode(value.join('='));
  }
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new Error('A Redis URL has a stray %; write it as %25');
  }
}
