import { API_VERSION } from '../../../../crds/names.ts';
import type { KubeClient } from '../../../kube/client.ts';
import { createEvent } from '../../../kube/events.ts';
import type { Announcement } from './releases.ts';
import { announcementId } from './webhooks.ts';

export function recordEvent(client: KubeClient, announcement: Announcement): Promise<void> {
  const { event, plan, progress, at } = announcement;
  const { namespace, name, uid } = plan;
  return createEvent(client, {
    id: announcementId(announcement),
    at,
    regarding: { apiVersion: API_VERSION, kind: 'Canary', namespace, name, uid },
    type: event === 'RolledBack' || event === 'Held' ? 'Warning' : 'Normal',
    action: 'Release',
    reason: event,
    note: progress.message,
  });
}
