import { slot } from './slot.ts';

/** An ExternalAuth filter decides on this request, and may know its caller by anything in it. */
export const ASKS_AUTHORIZER = slot<true>();

/** This subrequest is such a filter's question, in this protocol. */
export const AUTHORIZER_CALL = slot<'HTTP' | 'GRPC'>();
