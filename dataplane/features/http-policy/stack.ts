import type { ReplyInput } from '../../../common/cel/variables.ts';
import { challengesConnection } from '../../../common/net/connection-auth.ts';
import { nodeHttp } from '../../../common/net/node-http.ts';
import { forbidSharing } from '../../http/cache-control.ts';
import type { Exchange } from '../../http/exchange.ts';
import type { RequestView } from '../../http/expression.ts';
import { type ReplyEditor, SPELLINGS, type Spellings, TUNING } from '../../http/handling.ts';
import { firstHeader, headerMap, type Headers, joinedHeader, setHeader } from '../../http/headers.ts';
import { slot } from '../../http/slot.ts';
import type { Body } from './body.ts';
import { choosePage } from './errors.ts';
import { editHeaders, type HeaderEdit } from './headers.ts';
import { formatFields } from './log-fields.ts';
import { mergePolicies, type Plan } from './plan.ts';
import type { Policy } from './policy.ts';
import { rewriteReply } from './rewrites.ts';
import { withoutCredentials } from './snapshot.ts';

/** Callers choose which `when`s hold, so the merged results that are kept have a limit. */
const MAX_PLANS = 64;

/** Only a request whose policies do more than fixed response headers gets one. */
export interface Progress {
  /** What each policy's `when` gave. */
  verdicts: unknown[];
  plan: Plan;
  /** Some `when` has yet to see the caller. */
  waiting: boolean;
  /** The request as the guards saw it, before anything edited it for the backend. */
  request: RequestView;
  answeredBy: 'Gateway' | 'Backend' | 'respond';
  /** What a policy sends as the reply's body. */
  page: { body: Body | undefined; personal: boolean } | undefined;
  editedBeforeFilters: boolean;
  reply: ReplyInput | undefined;
}

const PROGRESS = slot<Progress>();

function responseOf(status: number, headers: Headers): ReplyInput {
  return { response: { status, headers: () => headerMap(headers) } };
}

function removes({ value, compute }: HeaderEdit): boolean {
  return (value ?? compute) === undefined;
}

function spellingsOf(edits: readonly HeaderEdit[]): Spellings {
  return new Map(edits.map(({ name, spelling }) => [name, spelling]));
}

/** The HTTPPolicies of a rule or a listener, least specific first. All that have the same ones share it. */
export class Stack implements ReplyEditor {
  /** It holds for every request, and asks for nothing but fixed response headers. */
  readonly isSimple: boolean;
  readonly #policies: readonly Policy[];
  readonly #conditional: boolean;
  /** What holds if every `when` does. */
  readonly #whole: Plan;
  readonly #plans = new Map<string, Plan>();

  constructor(policies: readonly Policy[]) {
    this.#policies = policies;
    this.#conditional = policies.some(({ when }) => when !== undefined);
    const { sections, request, computesReply, logFields } = (this.#whole = mergePolicies(policies));
    const others = Object.keys(sections).filter((name) => name !== 'requireHttps');
    this.isSimple =
      !this.#conditional && !computesReply && others.length + request.all.length + logFields.length === 0;
  }

  /** Takes the request on, and gives what applies to it as far as that is known. */
  attend(exchange: Exchange): Plan {
    exchange.editor = this;
    if (!this.isSimple) return this.#start(exchange).plan;
    if (exchange.trace !== undefined) for (const { id } of this.#policies) exchange.trace(id, 'applied');
    return this.#whole;
  }

  /** Call it once the caller is known, or is known never to be. */
  settle(exchange: Exchange): Progress {
    const progress = PROGRESS.get(exchange) ?? this.#start(exchange);
    if (!progress.waiting) return progress;
    progress.waiting = false;
    for (const [index, policy] of this.#policies.entries())
      if (policy.waits) progress.verdicts[index] = judge(policy, exchange);
    progress.plan = this.#planFor(progress.verdicts);
    tune(exchange, progress.plan);
    return progress;
  }

  /** A response step, for a rule whose filters come after the Default policies. */
  readonly editBeforeFilters = (headers: Headers, exchange: Exchange): void => {
    const progress = this.settle(exchange);
    progress.editedBeforeFilters = true;
    editReply(progress.plan.response.beforeFilters, progress, exchange.status, headers);
  };

  begin(exchange: Exchange, status: number, headers: Headers): Buffer | undefined {
    if (this.isSimple) return undefined;
    const progress = this.settle(exchange);
    if (exchange.failure !== undefined) progress.page = undefined;
    const { plan, request, answeredBy } = progress;
    const { errors, rewriteLocation, rewriteCookiePath, rewriteCookieDomain } = plan.sections;
    const source = exchange.failure === undefined ? answeredBy : 'Gateway';
    if (source === 'Backend' && (rewriteLocation ?? rewriteCookiePath ?? rewriteCookieDomain))
      rewriteReply(headers, plan.sections);
    if (errors === undefined || status < 400 || source === 'respond' || exchange.isGrpc) return undefined;
    // Dropping the body would close the connection that the handshake is to authenticate.
    if (status === 401 && challengesConnection(headers)) return undefined;
    if (firstHeader(headers, 'content-type')?.startsWith('application/grpc')) return undefined;

    const response = responseOf(status, headers.slice());
    const page = choosePage(errors, status, source, joinedHeader(request.headers, 'accept'), headers);
    if (page === undefined) return undefined;
    progress.page = page;
    const { failure, problem } = exchange;
    const code = failure ?? (source === 'Backend' ? 'backend_error' : 'refused');
    const detail = problem?.code === code ? problem.detail : (nodeHttp.STATUS_CODES[status] ?? 'Error');
    return page.body.render(withoutCredentials(request), headers, {
      ...response,
      error: { status, code, detail },
    });
  }

  finish(headers: Headers, exchange: Exchange): void {
    const progress = PROGRESS.get(exchange);
    if (progress === undefined) return editHeaders(this.#whole.response.all, headers, exchange);
    const { response, personal, logFields } = this.settle(exchange).plan;
    const { status } = exchange;
    // A field may log a header that the client is not shown.
    if (logFields.length > 0) progress.reply = responseOf(status, headers.slice());
    editReply(progress.editedBeforeFilters ? response.afterFilters : response.all, progress, status, headers);
    // These come last, so that no filter or header can undo them.
    const { page } = progress;
    if (page?.body?.isTemplate) setHeader(headers, 'content-type', page.body.contentType);
    if (personal || page?.personal) forbidSharing(headers, 'private');
  }

  withoutRemoved(fields: Headers, exchange: Exchange): Headers {
    const { response } = PROGRESS.get(exchange)?.plan ?? this.#whole;
    const kept = fields.slice();
    editHeaders(response.all.filter(removes), kept, exchange);
    return kept;
  }

  logFields(exchange: Exchange): string | undefined {
    if (this.isSimple) return undefined;
    const { plan, request, reply } = this.settle(exchange);
    return plan.logFields.length === 0 ? undefined : formatFields(plan.logFields, exchange, request, reply);
  }

  #start(exchange: Exchange): Progress {
    // Until the caller is known, a policy that waits for it does nothing.
    const verdicts = this.#policies.map((policy) => !policy.waits && judge(policy, exchange));
    const progress: Progress = {
      verdicts,
      plan: this.#planFor(verdicts),
      waiting: this.#policies.some(({ waits }) => waits),
      request: exchange,
      answeredBy: 'Gateway',
      page: undefined,
      editedBeforeFilters: false,
      reply: undefined,
    };
    PROGRESS.set(exchange, progress);
    tune(exchange, progress.plan);
    return progress;
  }

  #planFor(verdicts: readonly unknown[]): Plan {
    if (!this.#conditional) return this.#whole;
    const key = verdicts.map((verdict) => (typeof verdict === 'boolean' ? Number(verdict) : '?')).join('');
    let plan = this.#plans.get(key);
    if (plan !== undefined) return plan;
    const applying = this.#policies.flatMap((policy, index) => {
      if (key[index] === '0') return [];
      if (key[index] === '1') return policy;
      // An error applies a policy, but exempts no request, opens no tunnel and tells the backend nothing.
      const { requireHttps, upgrades } = policy.sections;
      const strict = { requireHttps: requireHttps || undefined, upgrades: upgrades && [] };
      const requestHeaders = policy.requestHeaders
        // An Enforced policy still keeps the header from weaker ones.
        .filter((edit) => edit.enforced || removes(edit))
        .map((edit) => ({ ...edit, value: undefined, compute: undefined }));
      return { ...policy, requestHeaders, sections: { ...policy.sections, ...strict } };
    });
    if (this.#plans.size === MAX_PLANS) this.#plans.clear();
    this.#plans.set(key, (plan = mergePolicies(applying)));
    // A header that is hidden from other callers must not reach them through a shared cache.
    plan.personal ||= this.#whole.response.all.some((edit) => edit.personal && removes(edit));
    return plan;
  }
}

function judge({ id, when }: Policy, exchange: Exchange): unknown {
  const verdict = when === undefined || when(exchange);
  if (verdict === false) exchange.trace?.(id, 'skipped', { reason: 'when_false' });
  else exchange.trace?.(id, 'applied', verdict === true ? undefined : { reason: 'when_failed' });
  return verdict;
}

function tune(exchange: Exchange, { tuning, sections, request, response }: Plan): void {
  if (tuning !== undefined) TUNING.set(exchange, tuning);
  // This starts the wait anew, with the new limit.
  if (tuning?.streamIdleMs !== undefined && exchange.status === 0) exchange.flush();
  if (!sections.keepHeaderCase) return;
  const spellings = { request: spellingsOf(request.all), reply: spellingsOf(response.all) };
  exchange.noteSpellings(spellings.request);
  SPELLINGS.set(exchange, spellings);
}

function editReply(edits: HeaderEdit[], { plan, request }: Progress, status: number, headers: Headers): void {
  if (!plan.computesReply) return editHeaders(edits, headers, request);
  editHeaders(edits, headers, withoutCredentials(request), responseOf(status, headers.slice()));
}
