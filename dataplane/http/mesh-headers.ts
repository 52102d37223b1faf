import { type Headers, removeHeadersWhere } from './headers.ts';

/** A sidecar trusts its own pod, so these would let a client choose a destination, retries or a peer's identity. */
const MESH_HEADER = /^(l5d-|x-envoy-|x-istio-)/;

export function removeMeshHeaders(headers: Headers): void {
  removeHeadersWhere(headers, (name) => MESH_HEADER.test(name));
}
