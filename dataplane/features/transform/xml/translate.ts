import type { SoapConfig, XmlConfig } from '../../../../common/config/transform.ts';
import { type JsonValue, writeJson } from '../../../http/bodies/json.ts';
import { respondHeld } from '../../../http/bodies/respond.ts';
import type { Exchange } from '../../../http/exchange.ts';
import { removeHeader } from '../../../http/headers.ts';
import type { SubrequestOptions } from '../../../http/subrequest.ts';
import type { Handler, RuleSteps } from '../../../http/feature.ts';
import { callAndGather, guarded, type ReplyHead, type TransformContext } from '../call.ts';
import { backendFailure, unreadableReply } from '../problems.ts';
import { contentTypeOf, failureHeaders, rewrittenReply, translatedRequest } from '../representation.ts';
import { readRequestJson } from '../request-json.ts';
import { methodNotAllowed, type ProblemError } from '../../../http/problems.ts';
import { readXml, type XmlElement } from '../../../http/bodies/xml.ts';
import { elementToJson } from './read.ts';
import { writeXml } from './write.ts';

const ENVELOPES = {
  '1.1': 'http://schemas.xmlsoap.org/soap/envelope/',
  '1.2': 'http://www.w3.org/2003/05/soap-envelope',
};

function soapContentType({ version, action }: SoapConfig): string {
  if (version === '1.1') return 'text/xml; charset=utf-8';
  return `application/soap+xml; charset=utf-8${action === undefined ? '' : `; action="${action}"`}`;
}

function wrap(payload: string, { version }: SoapConfig): string {
  return `<soap:Envelope xmlns:soap="${ENVELOPES[version]}"><soap:Body>${payload}</soap:Body></soap:Envelope>`;
}

function childOf(element: XmlElement | undefined, name: string): XmlElement | undefined {
  return element?.children.find((child) => child.name === name);
}

/** The element in the envelope's body. Either version is read, as a version mismatch is answered in 1.1. */
function unwrap(envelope: XmlElement): XmlElement | undefined {
  const { name, namespace } = envelope;
  const body = envelope.children.find((child) => child.name === 'Body' && child.namespace === namespace);
  if (name !== 'Envelope' || !Object.values(ENVELOPES).includes(namespace) || body === undefined) {
    throw unreadableReply('is not a SOAP envelope');
  }
  const fault = body.children.find((child) => child.name === 'Fault' && child.namespace === namespace);
  if (fault !== undefined) throw faultOf(fault);
  return body.children[0];
}

/** The fault's detail is left out: it often holds a stack trace. */
function faultOf(fault: XmlElement): ProblemError {
  const code = childOf(fault, 'faultcode') ?? childOf(childOf(fault, 'Code'), 'Value');
  const reason = childOf(fault, 'faultstring') ?? childOf(childOf(fault, 'Reason'), 'Text');
  const message = reason?.text.trim() ?? '';
  return /^([^:]+:)?(Client|Sender)(\.|$)/.test(code?.text.trim() ?? '')
    ? backendFailure(400, 'soap_sender_fault', message)
    : backendFailure(502, 'soap_receiver_fault', message);
}

const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>';
const ACCEPT = 'application/xml, text/xml, application/soap+xml';

export function xmlSteps(config: XmlConfig, context: TransformContext): RuleSteps {
  const { soap } = config;
  const { maxBodyBytes } = context;
  const arrays = new Set(config.arrays);

  function plainRequest(exchange: Exchange, json: JsonValue | undefined): SubrequestOptions {
    const headers = translatedRequest(exchange, 'application/xml; charset=utf-8', ACCEPT);
    if (json === undefined) removeHeader(headers, 'content-type');
    const text = json === undefined ? '' : DECLARATION + writeXml(json, config, maxBodyBytes);
    // The length of the JSON is known only from the whole XML.
    return { method: exchange.method === 'HEAD' ? 'GET' : exchange.method, headers, body: Buffer.from(text) };
  }

  function soapRequest(exchange: Exchange, json: JsonValue = new Map()): SubrequestOptions {
    const headers = translatedRequest(exchange, soapContentType(soap!), ACCEPT);
    // Servers choose the operation by it, so a caller's own must not get through.
    removeHeader(headers, 'soapaction');
    if (soap!.version === '1.1') headers.push('soapaction', `"${soap!.action ?? ''}"`);
    const body = Buffer.from(DECLARATION + wrap(writeXml(json, config, maxBodyBytes), soap!));
    return { path: soap!.path, search: '', headers, body };
  }

  function answer({ source, status, headers }: ReplyHead, body: Buffer): void {
    const exchange = source.parent;
    const type = contentTypeOf(headers);
    const failed = (): Error =>
      backendFailure(status, 'backend_error', `The backend answered ${status}.`, failureHeaders(headers));
    if (body.length === 0 || type === undefined || !/[/+]xml$/.test(type.essence)) {
      if (status >= 400) throw failed();
      if (status < 300 && body.length > 0) throw unreadableReply('is not XML');
      removeHeader(headers, 'content-type');
      return exchange.respond(status, rewrittenReply(headers));
    }
    const root = readXml(body, type.parameters.get('charset'), unreadableReply);
    const payload = soap ? unwrap(root) : root;
    if (soap && status >= 400) throw failed();
    const json = payload === undefined ? '' : elementToJson(payload, arrays);
    respondHeld(
      exchange,
      status,
      rewrittenReply(headers, 'application/json'),
      json === '' ? '{}' : writeJson(json),
    );
  }

  async function translate(exchange: Exchange, next: Handler): Promise<void> {
    // Nothing says that an operation is safe, so a link or a prefetch must not run it.
    if (soap && exchange.method !== 'POST') throw methodNotAllowed(['POST']);
    const json = (await readRequestJson(exchange, maxBodyBytes))?.value;
    callAndGather(exchange, (soap ? soapRequest : plainRequest)(exchange, json), next, context, answer);
  }

  return { translate: (next) => guarded(context, (exchange) => translate(exchange, next)) };
}
