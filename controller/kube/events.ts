import { hostname } from 'node:os';
import { CONTROLLER_NAME } from '../../crds/names.ts';
import type { KubeClient } from './client.ts';
import { resourcePath, resourceType } from './api.ts';

const EVENT = resourceType('events.k8s.io', 'v1', 'Event', 'events');
const MAX_PREFIX_LENGTH = 200;
const MAX_NOTE_BYTES = 1024;

export interface KubeEvent {
  /** Ends the Event's name, so that a second attempt makes no second Event. */
  id: string;
  at: number | string;
  regarding: { apiVersion: string; kind: string; namespace?: string; name: string; uid?: string };
  type: 'Normal' | 'Warning';
  action: string;
  reason: string;
  note: string;
}

/** Records an Event, which `kubectl describe` shows with its object. */
export async function createEvent(client: KubeClient, event: KubeEvent, signal?: AbortSignal): Promise<void> {
  const { id, at, note, ...rest } = event;
  const { name, namespace } = event.regarding;
  const prefix = name.slice(0, MAX_PREFIX_LENGTH).replace(/[-.]+$/, '');
  const { read } = new TextEncoder().encodeInto(note, new Uint8Array(MAX_NOTE_BYTES));
  await client.request('POST', resourcePath(EVENT, namespace || 'default'), {
    body: {
      ...rest,
      metadata: { name: `${prefix}.${id}` },
      // The API takes microseconds, and nothing shorter.
      eventTime: new Date(at).toISOString().replace('Z', '000Z'),
      reportingController: CONTROLLER_NAME,
      reportingInstance: hostname(),
      note: note.slice(0, read),
    },
    signal,
  });
}
