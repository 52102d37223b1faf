import { createCipheriv, createDecipheriv, hash, hkdfSync, randomBytes } from 'node:crypto';
import type { Exchange } from '../../../../http/exchange.ts';
import type { Headers } from '../../../../http/headers.ts';
import { cookieValues, parseCookies } from '../../../../http/cookies.ts';

const CIPHER = 'aes-256-gcm';
const IV_BYTES = 12;
const TAG_BYTES = 16;
/** Browsers drop a cookie of more than 4096 bytes. */
const PART_LENGTH = 3800;
const MAX_PARTS = 8;
const MAX_PENDING_LOGINS = 8;
const LOGIN_LIFETIME_MS = 600_000;

/** The cookies of one login method: its session, in parts, and one for each login under way. */
export class LoginCookies {
  readonly #base: string;
  readonly #keys: Buffer[];

  /** `owner` and `client` bind the keys, so that one Secret cannot carry a session to another policy. */
  constructor(owner: string, client: string, secrets: string[]) {
    this.#base = `sluice-${hash('sha256', owner).slice(0, 10)}-`;
    const purpose = hash('sha256', `sluice login cookie 1\n${owner}\n${client}`);
    this.#keys = secrets.map((secret) =>
      Buffer.from(hkdfSync('sha256', Buffer.from(secret, 'base64'), '', purpose, 32)),
    );
  }

  owns(name: string): boolean {
    return name.startsWith(this.#base) || name.startsWith(`__Host-${this.#base}`);
  }

  /** Still encrypted, or `undefined` with no session. */
  sealedSession(exchange: Exchange): string | undefined {
    const [, count, first] = /^(\d)\.(.*)$/.exec(this.#value(exchange, '0') ?? '') ?? [];
    if (first === undefined) return this.#value(exchange, '0');
    let sealed = first;
    for (let part = 1; part < Number(count); part++) sealed += this.#value(exchange, String(part)) ?? '';
    return sealed;
  }

  openSession(exchange: Exchange, sealed: string): unknown {
    return this.#open(exchange, 'session', sealed);
  }

  /** Throws for a session that is too large. */
  writeSession(exchange: Exchange, session: object, until: number): Headers {
    const sealed = this.#seal(exchange, 'session', session, until);
    const count = Math.ceil(sealed.length / PART_LENGTH);
    if (count > MAX_PARTS) throw new Error(`its tokens do not fit in ${MAX_PARTS} cookies`);
    const parts = Array.from({ length: count }, (_, part) => {
      const text = sealed.slice(part * PART_LENGTH, (part + 1) * PART_LENGTH);
      // The count lets a reader ignore parts that are left over from a longer session.
      return this.#set(exchange, String(part), part === 0 ? `${count}.${text}` : text, until);
    });
    return [...parts.flat(), ...this.clearSession(exchange, count)];
  }

  clearSession(exchange: Exchange, fromPart = 0): Headers {
    return this.#present(exchange)
      .filter((suffix) => /^\d$/.test(suffix) && Number(suffix) >= fromPart)
      .flatMap((suffix) => this.#set(exchange, suffix, '', 0));
  }

  readLogin(exchange: Exchange, state: string): unknown {
    const sealed = this.#value(exchange, `login-${state}`);
    return sealed === undefined ? undefined : this.#open(exchange, `login-${state}`, sealed);
  }

  /** Each tab has its own. The oldest go, as browsers send them, before they can crowd the request head. */
  writeLogin(exchange: Exchange, state: string, login: object): Headers {
    const until = Date.now() + LOGIN_LIFETIME_MS;
    const suffix = `login-${state}`;
    const pending = this.#present(exchange).filter((name) => /^login-[\w-]{1,64}$/.test(name));
    const surplus = pending.slice(0, 1 - MAX_PENDING_LOGINS).slice(0, 8 * MAX_PENDING_LOGINS);
    return [
      ...surplus.flatMap((name) => this.#set(exchange, name, '', 0)),
      ...this.#set(exchange, suffix, this.#seal(exchange, suffix, login, until), until),
    ];
  }

  clearLogin(exchange: Exchange, state: string): Headers {
    return this.#set(exchange, `login-${state}`, '', 0);
  }

  /** `__Host-` keeps a sibling domain from planting a session of its own. */
  #prefix({ scheme }: Exchange): string {
    return scheme === 'https' ? `__Host-${this.#base}` : this.#base;
  }

  #present(exchange: Exchange): string[] {
    const prefix = this.#prefix(exchange);
    const names = new Set(parseCookies(exchange.headers).map(({ name }) => name));
    return [...names].filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
  }

  #value(exchange: Exchange, suffix: string): string | undefined {
    return cookieValues(exchange.headers, this.#prefix(exchange) + suffix)[0];
  }

  #set(exchange: Exchange, suffix: string, value: string, until: number): Headers {
    const maxAge = Math.max(0, Math.ceil((until - Date.now()) / 1000));
    const secure = exchange.scheme === 'https' ? '; Secure' : '';
    const attributes = `Path=/; Max-Age=${maxAge}; HttpOnly; SameSite=Lax${secure}`;
    return ['set-cookie', `${this.#prefix(exchange)}${suffix}=${value}; ${attributes}`];
  }

  #seal(exchange: Exchange, use: string, content: object, until: number): string {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv(CIPHER, this.#keys[0]!, iv).setAAD(Buffer.from(`${use} ${exchange.host}`));
    const encrypted = [cipher.update(JSON.stringify({ until, content })), cipher.final()];
    return Buffer.concat([iv, cipher.getAuthTag(), ...encrypted]).toString('base64url');
  }

  /** Gives `undefined` for what is forged, expired, or sealed for another use or host. */
  #open(exchange: Exchange, use: string, sealed: string): unknown {
    const bytes = Buffer.from(sealed, 'base64url');
    for (const key of this.#keys) {
      try {
        const decipher = createDecipheriv(CIPHER, key, bytes.subarray(0, IV_BYTES), {
          authTagLength: TAG_BYTES,
        })
          .setAAD(Buffer.from(`${use} ${exchange.host}`))
          .setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
        const plain = Buffer.concat([
          decipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)),
          decipher.final(),
        ]);
        const { until, content } = JSON.parse(plain.toString()) as { until: number; content: unknown };
        return Date.now() < until ? content : undefined;
      } catch {
        // It may be sealed with the next key.
      }
    }
    return undefined;
  }
}
