import { join } from 'node:path';
import { freePorts } from '../tools/process.ts';
import type { Rig, Server } from './rig.ts';

export async function startDelayedBackend(rig: Rig, body: string): Promise<Server> {
  const [port] = (await freePorts(1)) as [number];
  const script = join(import.meta.dirname, 'delayed-backend.ts');
  return rig.start(rig.loadCore, port, [process.execPath, script, String(port), body]);
}

export function renderComposition(rig: Rig, delaysMs: readonly number[]): string {
  const backendRef = { name: 'orders', port: 80 };
  const calls = delaysMs.map((ms) => ({ name: `after${ms}`, backendRef, path: `/?ms=${ms}` }));
  return rig.render('sluice-composition.yaml', { CALLS: JSON.stringify(calls) });
}

export function composedReply(delaysMs: readonly number[], body: string): string {
  return `{${delaysMs.map((ms) => `"after${ms}":${body}`).join(',')}}`;
}
