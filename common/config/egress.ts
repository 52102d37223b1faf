/** A forward proxy for the gateway's own calls. */
export interface EgressProxy {
  /** An `http` or `https` origin. */
  url: string;
  /** The value of `Proxy-Authorization`. */
  authorization?: string;
  /** Reached directly, each with its subdomains. In lower case, with no dot at either end. */
  directDomains: string[];
  /** Addresses and CIDR ranges that are reached directly. */
  directRanges: string[];
  /** The proxy is given names even in a cluster, where it otherwise gets an address that the guard has seen. */
  resolvesNames?: true;
  /** PEM. Trusted beside the system's authorities, for the proxy's own certificate. */
  extraCaCertificates?: string;
}
