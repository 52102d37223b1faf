import { hostname } from 'node:os';
import { API_VERSION, CONTROLLER_NAME } from '../../crds/names.ts';
import type { KubeClient } from '../kube/client.ts';
import { resourcePath } from '../kube/paths.ts';
import type { Announcement } from './releases.ts';
import { announcementId } from './webhooks.ts';

const EVENT = { group: 'events.k8s.io', version: 'v1', plural: 'events', kind: 'Event' };
const MAX_PREFIX_LENGTH = 200;
const MAX_NOTE_LENGTH = 1024;

/** Records a Kubernetes Event, which `kubectl describe canary` shows. */
export async function recordEvent(client: KubeClient, announcement: Announcement): Promise<void> {
  const { event, plan, progress, at } = announcement;
  const { namespace, name, uid } = plan;
  const prefix = name.slice(0, MAX_PREFIX_LENGTH).replace(/[-.]+$/, '');
  await client.request('POST', resourcePath(EVENT, namespace), {
    body: {
      metadata: { name: `${prefix}.${announcementId(announcement)}` },
      // The API takes microseconds, and nothing shorter.
      eventTime: new Date(at).toISOString().replace('Z', '000Z'),
      regarding: { apiVersion: API_VERSION, kind: 'Canary', namespace, name, uid },
      reportingController: CONTROLLER_NAME,
      reportingInstance: hostname(),
      type: event === 'RolledBack' || event === 'Held' ? 'Warning' : 'Normal',
      action: 'Release',
      reason: event,
      note: progress.message.slice(0, MAX_NOTE_LENGTH),
    },
  });
}
