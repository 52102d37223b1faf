import { describe, expect, it } from 'vitest';
import { parseRedisUrl } from './redis-url.ts';

describe('parseRedisUrl', () => {
  it.each([
    ['redis://cache\n', { mode: 'single', tls: false, nodes: [{ host: 'cache', port: 6379 }], database: 0 }],
    [
      'rediss://app:p%40ss:w@[fd00::1]:7000/3',
      { tls: true, username: 'app', password: 'p@ss:w', database: 3 },
    ],
    ['redis://[fd00::1]/', { nodes: [{ host: 'fd00::1', port: 6379 }] }],
    [
      'redis+sentinel://:a@one,two:5000/main/2?sentinelPassword=b%3D',
      {
        master: 'main',
        database: 2,
        password: 'a',
        sentinelPassword: 'b=',
        nodes: [{ port: 26379 }, { port: 5000 }],
      },
    ],
    ['rediss+cluster://one,two', { mode: 'cluster', tls: true, nodes: [{ host: 'one' }, { host: 'two' }] }],
  ])('reads %s', (url, target) => {
    expect(parseRedisUrl(url)).toMatchObject(target);
  });

  it.each([
    ['http://:hunter2@cache', /A Redis URL is/],
    ['redis://:hunter2/x@cache', /Each host/],
    ['redis://:hunter2@', /Each host/],
    ['redis://:hunter2@cache:70000', /Each host/],
    ['redis://:hunter2@one,two', /several hosts/],
    ['redis://:hunter2%@cache', /%25/],
    ['redis://:hunter2@cache/main', /database/],
    ['redis://cache?password=hunter2', /only options/],
    ['redis+sentinel://:hunter2@one', /names its master/],
    ['redis+cluster://:hunter2@one/1', /only database 0/],
  ])('refuses %s without quoting it', (url, message) => {
    expect(() => parseRedisUrl(url)).toThrow(message);
    expect(() => parseRedisUrl(url)).not.toThrow(/hunter2/);
  });
});
