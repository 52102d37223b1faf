/** The parts of Gateway API's specs that the compiler reads. A field with a default may still be absent. */
import type { LabelSelector } from '../../../../crds/fields/selector.ts';

export interface ObjectRef {
  group?: string;
  kind?: string;
  name: string;
  namespace?: string;
}

export interface GatewayClassSpec {
  controllerName: string;
  parametersRef?: ObjectRef;
}

export interface AllowedNamespaces {
  from?: string;
  selector?: LabelSelector;
}

export interface ExternalAuthSpec {
  protocol: string;
  backendRef: ObjectRef & { port?: number };
  grpc?: { allowedHeaders?: string[] };
  http?: { path?: string; allowedHeaders?: string[]; allowedResponseHeaders?: string[] };
  forwardBody?: { maxSize?: number };
}

export interface ListenerFilterSpec {
  type: string;
  externalAuth?: ExternalAuthSpec;
}

export interface ListenerSpec {
  name: string;
  hostname?: string;
  port: number;
  protocol: string;
  tls?: { mode?: string; certificateRefs?: ObjectRef[]; options?: Record<string, string> };
  allowedRoutes?: { namespaces?: AllowedNamespaces; kinds?: { group?: string; kind: string }[] };
  filters?: { requests?: ListenerFilterSpec[] };
}

export interface FrontendTlsSpec {
  validation?: { caCertificateRefs: ObjectRef[]; mode?: string };
}

export interface GatewaySpec {
  gatewayClassName: string;
  listeners: ListenerSpec[];
  addresses?: { type?: string; value?: string; routability?: string }[];
  infrastructure?: {
    labels?: Record<string, string>;
    annotations?: Record<string, string>;
    parametersRef?: ObjectRef;
  };
  allowedListeners?: { namespaces?: AllowedNamespaces };
  tls?: {
    backend?: { clientCertificateRef?: ObjectRef };
    frontend?: { default?: FrontendTlsSpec; perPort?: { port: number; tls: FrontendTlsSpec }[] };
  };
  defaultScope?: string;
}

export interface ListenerSetSpec {
  parentRef: ObjectRef;
  listeners: ListenerSpec[];
}

export interface ReferenceGrantSpec {
  from: { group: string; kind: string; namespace: string }[];
  to: { group: string; kind: string; name?: string }[];
}

export interface BackendTlsPolicySpec {
  targetRefs: { group: string; kind: string; name: string; sectionName?: string }[];
  validation: {
    caCertificateRefs?: ObjectRef[];
    wellKnownCACertificates?: string;
    hostname: string;
    subjectAltNames?: { type: string; hostname?: string; uri?: string }[];
  };
  options?: Record<string, string>;
}
