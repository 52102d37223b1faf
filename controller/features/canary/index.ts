import { canary } from '../../../crds/canary/kind.ts';
import { parseSpec } from '../../compile/core/parse-spec.ts';
import type { Feature } from '../../compile/feature.ts';
import { createCanaries } from './canaries.ts';
import { compileSchedule, compileWebhook } from './spec.ts';
import { emitCanaries } from './status.ts';

export const canaries: Feature = {
  kind: canary,
  validate(object, references, options) {
    const spec = parseSpec(canary, object);
    compileSchedule(spec, object.uid, object.namespace);
    for (const [index, webhook] of (spec.webhooks ?? []).entries())
      compileWebhook(webhook, `spec.webhooks[${index}]`, { references, options });
  },
  stages(context, { backends }) {
    const all = createCanaries(context, backends);
    return {
      editRule: all.applyTo,
      progress: all.progress,
      emit: (outputs, { routes, settings }) => emitCanaries(context, outputs, all, routes, settings),
    };
  },
};
