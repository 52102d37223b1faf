import { expect, test } from 'vitest';
import { DEFAULT_SETTINGS } from '../../common/config/settings.ts';
import { Liveness } from './http2-liveness.ts';

test('between two replies an idle connection gets one ping, and a waiting request one more', () => {
  let pings = 0;
  const connection = { isIdle: true, ping: () => pings++, unresponsive: () => expect.unreachable() };
  const liveness = new Liveness(connection, DEFAULT_SETTINGS.timeouts);
  const pingsAfterLongSilence = (): number => {
    for (let i = 0; i < 10; i++) {
      liveness.expire();
      liveness.heard();
    }
    return pings;
  };
  expect(pingsAfterLongSilence()).toBe(1);
  connection.isIdle = false;
  expect(pingsAfterLongSilence()).toBe(2);
  liveness.replied();
  expect(pingsAfterLongSilence()).toBe(4);
});
