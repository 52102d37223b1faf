import { z } from 'zod';
import { InputError } from '../input-error.ts';
import type { Inventory } from '../inventory/inventory.ts';
import { type Model, modelOf } from '../dry-run/model.ts';
import type { BackendReply, DryRun } from '../dry-run/exchange.ts';
import { DryRunGateway } from '../dry-run/gateway.ts';
import { type ParsedRequest, parseRequest, requestSchema, type DryRunRequest } from '../dry-run/request.ts';
import { describeRun, redactedUrl } from './describe-run.ts';
import type { Explanation } from './explanation.ts';
import { describeListeners, type Entrance, entrancesFor, splitListenerId } from './listeners.ts';
import { blindSpots, doubtfulRefusal, hiddenParents, inventoryNotes, standInNotes } from './notes.ts';

export interface ExplainOptions {
  /** Lets AuthPolicies call their issuers and authorizers. */
  online?: boolean;
  repeat?: number;
  backendReply?: BackendReply;
}

export interface Outcome {
  /** Of the last request. */
  explanation: Explanation;
  /** One for each request that entered the pipeline, credentials and all. */
  runs: DryRun[];
}

interface Attempt {
  entrance: Entrance;
  runs: DryRun[];
  /** Why no request gets past the handshake. */
  barrier?: string;
}

const NOTHING = { nearMisses: [], policies: [], upstream: [], undecided: [], notes: [] };

function barrierAt({ listener }: Entrance, { identity }: DryRunRequest): string | undefined {
  const { protocol, tls } = listener;
  if (protocol === 'TLS') return 'The listener hands the connection to a TLSRoute, and reads no HTTP.';
  if (tls?.certificates.length === 0)
    return 'The listener refuses the handshake: it has no usable certificate.';
  if (tls?.clientValidation?.optional === false && identity === undefined)
    return 'The listener refuses a client with no certificate. A made-up identity stands in for one.';
  return undefined;
}

async function attempt(
  model: Model,
  entrance: Entrance,
  [request, parsed]: [DryRunRequest, ParsedRequest],
  { online = false, repeat = 1, backendReply }: ExplainOptions,
): Promise<Attempt> {
  const barrier = barrierAt(entrance, request);
  if (barrier !== undefined) return { entrance, runs: [], barrier };
  const gateway = await DryRunGateway.start(model, entrance.gateway, online);
  try {
    const runs: DryRun[] = [];
    while (runs.length < repeat)
      runs.push(await gateway.send(entrance.listener, request, parsed, backendReply));
    return { entrance, runs };
  } finally {
    await gateway.close();
  }
}

function choiceNotes(chosen: Entrance, all: Entrance[], { port }: ParsedRequest): string[] {
  const others = all
    .filter((each) => each !== chosen)
    .map((each) => `${each.gateway} on ${each.listener.port}`);
  return [
    ...(chosen.listener.port === port
      ? []
      : [`Nothing takes it on port ${port}, so ${chosen.listener.port} is used.`]),
    ...(others.length > 0
      ? [`Name a Gateway and a port to try another that could take it: ${others.join(', ')}.`]
      : []),
  ];
}

/** Sends the request through a fresh Gateway, as often as `repeat` says. */
export async function dryRun(
  inventory: Inventory,
  request: DryRunRequest,
  options: ExplainOptions = {},
): Promise<Outcome> {
  const parsed = parseRequest(request);
  const model = await modelOf(inventory);
  const asked = { method: request.method ?? 'GET', url: redactedUrl(request.url, model) };
  const entrances = entrancesFor(model, parsed, request.gateway);
  let chosen: Attempt | undefined;
  for (const entrance of entrances) {
    const tried = await attempt(model, entrance, [request, parsed], options);
    const routed = tried.runs[0]?.rule !== undefined;
    if (chosen === undefined || routed) chosen = tried;
    if (routed) break;
  }
  if (chosen === undefined) {
    const place = `${parsed.secure ? 'HTTPS' : 'HTTP'} for ${parsed.hostname} on port ${parsed.port}`;
    const notes = [...describeListeners(model, request.gateway), ...inventoryNotes(model)];
    const undecided = hiddenParents(model);
    const summary = `No listener ${undecided.length > 0 ? 'that can be read ' : ''}takes ${place}.`;
    return { runs: [], explanation: { request: asked, summary, ...NOTHING, undecided, notes } };
  }

  const { entrance, runs, barrier } = chosen;
  const { id, protocol, port, hostname } = entrance.listener;
  const explanation: Explanation = {
    request: asked,
    gateway: entrance.gateway,
    listener: { ...splitListenerId(id), protocol, port, hostname },
    ...(barrier === undefined
      ? describeRun(model, entrance, runs.at(-1)!)
      : { summary: barrier, ...NOTHING }),
  };
  explanation.undecided = [
    ...explanation.undecided,
    ...(explanation.rule ? [] : hiddenParents(model)),
    ...blindSpots(model, explanation),
    ...doubtfulRefusal(model, explanation),
  ];
  explanation.notes = [
    ...choiceNotes(entrance, entrances, parsed),
    ...explanation.notes,
    ...standInNotes(model, explanation),
    ...inventoryNotes(model),
  ];
  return { explanation, runs };
}

/** Throws an InputError for a request that is not one, so `request` may come straight from a form. */
export async function explain(
  inventory: Inventory,
  request: DryRunRequest,
  options: ExplainOptions = {},
): Promise<Explanation> {
  const { data, error } = requestSchema.safeParse(request);
  if (error) throw new InputError('the request is not valid', z.prettifyError(error).split('\n'));
  return (await dryRun(inventory, data, options)).explanation;
}
