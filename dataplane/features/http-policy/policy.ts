import {
  awaitsIdentity,
  type Computed,
  type HeaderRule,
  type HttpPolicyConfig,
  type HttpSections,
  mayRead,
} from '../../../common/config/http-policy.ts';
import { type Expression, loadExpression } from '../../http/expression.ts';
import { type Body, loadBody } from './body.ts';
import type { ErrorPage } from './errors.ts';
import type { HeaderEdit } from './headers.ts';
import type { LogField } from './log-fields.ts';

/** A policy's config, with its expressions loaded. */
export interface Policy {
  id: string;
  enforced: boolean;
  when: Expression | undefined;
  /** Its `when` can be judged only once the caller is known. */
  waits: boolean;
  sections: Omit<HttpSections, 'respond' | 'errors'> & {
    respond?: { status: number; body: Body | undefined; personal: boolean };
    errors?: ErrorPage[];
  };
  requestHeaders: HeaderEdit[];
  responseHeaders: HeaderEdit[];
  logFields: LogField[];
}

/** Whether two requests for one URL can get different values because of who sent them. */
function readsCaller(part: string | Computed | undefined): boolean {
  return typeof part === 'object' && (awaitsIdentity(part) || mayRead(part, 'source', 'request.headers'));
}

export async function loadPolicy(id: string, config: HttpPolicyConfig): Promise<Policy> {
  const { enforced, when } = config;
  const { respond, errors, ...plain } = config.sections;
  const isPersonal = (parts: (string | Computed | undefined)[] = []): boolean =>
    [when, ...parts].some(readsCaller);

  async function loadHeader({ name, spelling, value, computed }: HeaderRule): Promise<HeaderEdit> {
    const compute = computed && (await loadExpression(computed.source));
    return { policy: id, name, spelling, value, compute, enforced, personal: isPersonal([computed]) };
  }

  const pages = errors?.map(async (page) => ({
    ...page,
    body: await loadBody(page.body),
    personal: isPersonal(page.body.parts),
  }));
  const logFields = config.logFields.map(async ({ name, computed }) => ({
    name,
    computed,
    compute: await loadExpression(computed.source),
  }));
  return {
    id,
    enforced,
    when: when && (await loadExpression(when.source)),
    waits: when !== undefined && awaitsIdentity(when),
    sections: {
      ...plain,
      respond: respond && {
        status: respond.status,
        body: respond.body && (await loadBody(respond.body)),
        personal: isPersonal(respond.body?.parts),
      },
      errors: pages && (await Promise.all(pages)),
    },
    requestHeaders: await Promise.all(config.requestHeaders.map(loadHeader)),
    responseHeaders: await Promise.all(config.responseHeaders.map(loadHeader)),
    logFields: await Promise.all(logFields),
  };
}
