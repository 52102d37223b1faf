import { once } from 'node:events';
import { status } from '@grpc/grpc-js';
import { invalidCaller, validCaller } from '../credentials.ts';
import { check } from '../ledger.ts';
import { PROXY_HOSTS } from '../network.ts';
import { payload, type Random } from '../random.ts';
import { CHANNELS, connectWebSocket } from './channels.ts';
import { callGrpc } from './grpc.ts';
import { KIB, type Kind } from './kind.ts';

export const STREAM_KINDS: Kind[] = [
  ...Object.entries(CHANNELS).map(([name, open]) => ({
    name,
    weight: 8,
    async run(random: Random) {
      const channel = await open(random, random.pick(PROXY_HOSTS));
      for (let left = random.between(1, 4); left > 0; left--) await channel.step();
      if (random.between(0, 2) === 0) channel.abort();
      else await channel.close();
    },
  })),
  {
    name: 'gRPC unary',
    weight: 40,
    async run(random) {
      const message = payload(random.id(), random.between(1, random.pick([KIB, KIB, 100 * KIB])));
      const { code, echo } = await callGrpc(random.pick(PROXY_HOSTS), validCaller(random), message);
      check(code === status.OK, 'health', `the call got ${status[code]}`);
      check(message.equals(echo!), 'delivery', "the reply is not this call's");
    },
  },
  {
    name: 'refused gRPC',
    weight: 8,
    async run(random) {
      const { code } = await callGrpc(
        random.pick(PROXY_HOSTS),
        invalidCaller(random),
        payload(random.id(), 100),
      );
      check(code === status.UNAUTHENTICATED, 'health', `the call got ${status[code]}`);
    },
  },
  {
    name: 'refused WebSocket',
    weight: 5,
    async run(random) {
      const socket = connectWebSocket(random.pick(PROXY_HOSTS), false, invalidCaller(random));
      const outcome = await once(socket, 'open').then(
        () => 'it opened',
        (error: Error) => error.message,
      );
      socket.terminate();
      check(outcome.endsWith('401'), 'health', outcome);
    },
  },
];
