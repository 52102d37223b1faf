import { workerData } from 'node:worker_threads';
import { adminPorts, isOwnSource } from '../../../../common/ops/admin/own-connections.ts';
import { bodyBudget } from '../../../memory/budget.ts';
import { DataPlane } from '../../data-plane.ts';
import { createLogger } from '../../../../common/ops/log.ts';
import type { ToCoordinator, WorkerStart } from '../contract.ts';
import { Link } from '../link.ts';
import { otherThreadsFor } from '../shared-memory.ts';
import { LogRelay } from './log-relay.ts';
import { StagedUpdates } from './staged-updates.ts';
import { WorkerPeers } from './worker-peers.ts';

// A worker thread: a whole proxy that takes its config, and what it cannot count alone, from the coordinator.
const start = workerData as WorkerStart;
Buffer.poolSize = start.bufferPoolBytes;
bodyBudget.shared = start.memory.bodyBytes;

const coordinator: ToCoordinator = new Link(start.port, {
  prepare(gateway, change, ticketSeed) {
    peers.ticketSeed = ticketSeed;
    return updates.prepare(gateway, change);
  },
  commit: () => updates.commit(),
  discard: () => updates.discard(),
  remove: (gateway) => dataPlane.remove(gateway),
  shutdown: (drain) => dataPlane.shutdown(drain).finally(() => logs.flush()),

  noteAdminPort: (port) => void adminPorts.add(port),
  isOwnSource,
  metrics: () => dataPlane.metrics.read(),
  describeConfig: (gateway) => dataPlane.describeConfig(gateway),
  describeBackends: (gateway) => dataPlane.describeBackends(gateway),
  overrideLogLevel: (level) => dataPlane.overrideLogLevel(level),

  ask: (gateway, name, message) => dataPlane.ask(gateway, { name }, message),
  follow: (gateway) =>
    dataPlane.follow(gateway, (message) => coordinator.tell('toController', gateway, message)),
});

const logs: LogRelay = new LogRelay(coordinator);
const peers: WorkerPeers = new WorkerPeers(coordinator, start);
const dataPlane: DataPlane = new DataPlane({
  ...start.options,
  log: createLogger(logs).child({ worker: start.thread }),
  peersOf: (gateway) => peers.of(gateway),
  otherThreads: otherThreadsFor(start.memory, start.thread),
  workers: start.count,
});
const updates: StagedUpdates = new StagedUpdates(dataPlane);

process.once('exit', () => logs.flush());
