/** The parts of Kubernetes' own kinds that the compiler reads. */

export interface ServicePort {
  name?: string;
  port: number;
  protocol?: string;
  targetPort?: number | string;
  appProtocol?: string;
}

export interface ServiceSpec {
  type?: string;
  externalName?: string;
  clusterIP?: string;
  ipFamilies?: string[];
  ports?: ServicePort[];
}

export interface SlicePort {
  name?: string;
  port?: number;
  protocol?: string;
}

export interface EndpointSliceContent {
  ports?: SlicePort[] | null;
  endpoints?:
    | {
        addresses: string[];
        targetRef?: { name?: string };
        nodeName?: string;
        zone?: string;
        conditions?: { ready?: boolean; serving?: boolean; terminating?: boolean };
      }[]
    | null;
}

export interface DataContent {
  /** Base64 in a Secret, and text in a ConfigMap. */
  data?: Record<string, string>;
  binaryData?: Record<string, string>;
}
