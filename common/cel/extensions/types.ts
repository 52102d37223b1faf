// The values that the extensions add. The type checker loads this file, so it leaves the CEL library alone.
import { type Address, parseAddress } from '../../net/address.ts';

const BITS = { 4: 32, 6: 128 } as const;
const MAX_ADDRESS_LENGTH = 45;

/** A value read from text. Equal values have the same `text`. */
export abstract class Parsed {
  abstract readonly text: string;

  equals(other: unknown): boolean {
    return other instanceof Parsed && other.constructor === this.constructor && other.text === this.text;
  }
}

export class Ip extends Parsed implements Address {
  readonly family: 4 | 6;
  readonly value: bigint;

  constructor({ family, value }: Address) {
    super();
    this.family = family;
    this.value = value;
  }

  /** As in Kubernetes, a zone or an IPv4-mapped address is refused, since programs disagree on both. */
  static parse(text: string): Ip | undefined {
    const address = text.length > MAX_ADDRESS_LENGTH || text.includes('%') ? undefined : parseAddress(text);
    return address === undefined || (address.family === 4 && text.includes(':'))
      ? undefined
      : new Ip(address);
  }

  get text(): string {
    if (this.family === 4) return [24n, 16n, 8n, 0n].map((shift) => (this.value >> shift) & 255n).join('.');
    const groups = this.value.toString(16).padStart(32, '0').match(/.{4}/g)!;
    // A URL's host has the form of RFC 5952, and never a dotted tail.
    return new URL(`http://[${groups.join(':')}]`).hostname.slice(1, -1);
  }
}

export class Cidr extends Parsed {
  readonly ip: Ip;
  readonly prefixLength: number;

  constructor(ip: Ip, prefixLength: number) {
    super();
    this.ip = ip;
    this.prefixLength = prefixLength;
  }

  static parse(text: string): Cidr | undefined {
    const [, base = '', length] = /^([^/]+)\/(0|[1-9]\d{0,2})$/.exec(text) ?? [];
    const ip = Ip.parse(base);
    return ip && Number(length) <= BITS[ip.family] ? new Cidr(ip, Number(length)) : undefined;
  }

  get text(): string {
    return `${this.ip.text}/${this.prefixLength}`;
  }

  mask({ family, value }: Ip): Ip {
    const shift = BigInt(BITS[family] - this.prefixLength);
    return new Ip({ family, value: (value >> shift) << shift });
  }

  contains(ip: Ip): boolean {
    return ip.family === this.ip.family && this.mask(ip).value === this.mask(this.ip).value;
  }
}

export interface UrlParts {
  scheme: string;
  hostname: string;
  host: string;
  port: string;
  path: string;
  query: string;
}

export class Url extends Parsed {
  readonly text: string;
  readonly parts: UrlParts;

  constructor(text: string, parts: UrlParts) {
    super();
    this.text = text;
    this.parts = parts;
  }
}
