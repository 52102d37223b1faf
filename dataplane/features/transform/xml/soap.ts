import type { SoapConfig } from '../../../../common/config/transform.ts';
import { backendFailure, unreadableReply } from '../problems.ts';
import type { ProblemError } from '../../../http/problems.ts';
import type { XmlElement } from './read.ts';

const ENVELOPES = {
  '1.1': 'http://schemas.xmlsoap.org/soap/envelope/',
  '1.2': 'http://www.w3.org/2003/05/soap-envelope',
};

export function soapContentType({ version, action }: SoapConfig): string {
  if (version === '1.1') return 'text/xml; charset=utf-8';
  return `application/soap+xml; charset=utf-8${action === undefined ? '' : `; action="${action}"`}`;
}

export function wrap(payload: string, { version }: SoapConfig): string {
  return `<soap:Envelope xmlns:soap="${ENVELOPES[version]}"><soap:Body>${payload}</soap:Body></soap:Envelope>`;
}

function childOf(element: XmlElement | undefined, name: string): XmlElement | undefined {
  return element?.children.find((child) => child.name === name);
}

/** The element in the envelope's body. Either version is read, as a version mismatch is answered in 1.1. */
export function unwrap(envelope: XmlElement): XmlElement | undefined {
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
