import { EventEmitter } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { adminPorts, isOwnSource, noteBackendConnection } from './own-connections.ts';

test('a source stays our own while a later connection reuses its port', () => {
  vi.useFakeTimers();
  adminPorts.add(9901);
  onTestFinished(() => {
    vi.useRealTimers();
    adminPorts.delete(9901);
  });
  const ownAfterClosing = (socket) => {
    socket.emit('close');
    vi.runAllTimers();
    return isOwnSource('127.0.0.1 40000');
  };
  const sockets = [1, 2].map(() => {
    const socket = Object.assign(new EventEmitter(), { localAddress: '127.0.0.1', localPort: 40_000 });
    noteBackendConnection(socket, 9901);
    socket.emit('connect');
    return socket;
  });
  expect(sockets.map(ownAfterClosing)).toEqual([true, false]);
});
