import type { AuthPolicyConfig } from '../../../../common/config/auth.ts';
import { dashed } from '../../../http/headers.ts';
import { loadExpression } from '../../../http/expression.ts';
import type { Eventually, AuthRequest } from '../contract.ts';
import { headerText } from './header-text.ts';
import type { Minter } from './minter.ts';

/** What one policy tells the backend. */
export interface Forwarding {
  /** The headers that it may write, with `_` as `-`. A client's own never get through. */
  readonly owned: ReadonlySet<string>;
  readonly keepCredentials: boolean;
  readonly minter: Minter | undefined;
  /** `isTaken` names the headers that belong to another policy. */
  write(request: AuthRequest, isTaken: ((name: string) => boolean) | undefined): Eventually<true>;
}

function ownedHeaders({ authentication, authorization, forward }: AuthPolicyConfig): Set<string> {
  const names = [
    ...authentication.flatMap((method) =>
      method.type === 'oidc' && method.forwardAccessToken ? 'authorization' : [],
    ),
    ...authorization.flatMap((rule) => (rule.type === 'external' ? rule.headersToBackend : [])),
    ...forward.headers.map(({ name }) => name),
    ...(forward.token ? [forward.token.header] : []),
  ];
  return new Set(names.map(dashed));
}

export async function loadForwarding(config: AuthPolicyConfig): Promise<Forwarding> {
  const { token, keepCredentials } = config.forward;
  const computed = await Promise.all(
    config.forward.headers.map(async ({ name, expression }) => ({
      name,
      evaluate: await loadExpression(expression),
    })),
  );
  const minter = token && (await (await import('./minter.ts')).createMinter(token));

  return {
    owned: ownedHeaders(config),
    keepCredentials,
    minter,
    write({ exchange, identity, granted }, isTaken) {
      const { headers } = exchange;
      for (let i = 0; granted !== undefined && i < granted.length; i += 2) {
        if (!isTaken?.(granted[i]!)) headers.push(granted[i]!, granted[i + 1]!);
      }
      for (const { name, evaluate } of computed) {
        const text = isTaken?.(name) ? undefined : headerText(evaluate(exchange));
        if (text !== undefined) headers.push(name, text);
      }
      if (minter === undefined || isTaken?.(minter.header)) return true;
      return identity === undefined || identity.anonymous || minter.attach(exchange, identity);
    },
  };
}
