import type { MessagePort } from 'node:worker_threads';
import type { ConfigDelta, Resource } from '../../../common/config/resources.ts';
import type { ProxyMessage, UnboundPort } from '../../../common/config/stream.ts';
import type { LogLevel } from '../../../common/ops/admin/log-level.ts';
import type { Drain } from '../serving-plane.ts';
import type { GatewayOptions } from '../gateway.ts';
import type { Reading } from '../../../common/ops/exposition.ts';
import type { BackendDescription } from '../../upstream/description.ts';
import type { Link } from './link.ts';
import type { SharedMemory } from './shared-memory.ts';

export interface WorkerStart {
  /** From 1. The coordinator is thread 0. */
  thread: number;
  count: number;
  port: MessagePort;
  memory: SharedMemory;
  options: Omit<GatewayOptions, 'log' | 'peersOf' | 'otherThreads'>;
  bufferPoolBytes: number;
}

export type ConfigChange = { delta: ConfigDelta } | { resources: readonly Resource[] };

/** What the coordinator asks of each worker. */
export interface WorkerCalls {
  /** Does all that can fail, and changes nothing. If it succeeds, `commit` or `discard` must follow. */
  prepare(gateway: string, change: ConfigChange, ticketSeed: Uint8Array): Promise<void>;
  commit(): Promise<UnboundPort[]>;
  discard(): Promise<void>;
  remove(gateway: string): Promise<void>;
  shutdown(drain: Drain): Promise<void>;

  noteAdminPort(port: number): void;
  isOwnSource(source: string): boolean;
  metrics(): Reading[];
  describeConfig(gateway: string): unknown[];
  describeBackends(gateway: string): BackendDescription[];
  overrideLogLevel(level: LogLevel | undefined): void;

  ask(gateway: string, topic: string, message: unknown): Promise<unknown[]>;
  /** A controller feeds this Gateway. */
  follow(gateway: string): void;
}

/** What a worker asks of the coordinator. */
export interface CoordinatorCalls {
  shared(gateway: string, module: string, method: string, args: unknown[]): unknown;

  claimPort(gateway: string, port: number): Promise<void>;
  releasePort(port: number): void;
  toController(gateway: string, message: ProxyMessage): void;
  /** Whole lines, and how many others the worker has dropped since its last call. */
  log(lines: string, records: number, dropped: number): void;
}

export type ToCoordinator = Link<CoordinatorCalls, WorkerCalls>;
export type ToWorker = Link<WorkerCalls, CoordinatorCalls>;
