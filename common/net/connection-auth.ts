/** Schemes after which a server may take every later request on the connection for the same user's. */
const SCHEMES = '(?:ntlm|negotiate|nego2|kerberos)(?![\\w-])';
const CREDENTIALS = new RegExp(`^${SCHEMES}`, 'i');
const CHALLENGE = new RegExp(`(?:^|,)[ \\t]*${SCHEMES}`, 'i');

function hasField(headers: readonly string[], name: string, pattern: RegExp): boolean {
  for (let i = 0; i < headers.length; i += 2) {
    if (headers[i] === name && pattern.test(headers[i + 1]!)) return true;
  }
  return false;
}

export function authenticatesConnection(request: readonly string[]): boolean {
  return hasField(request, 'authorization', CREDENTIALS);
}

export function challengesConnection(reply: readonly string[]): boolean {
  return hasField(reply, 'www-authenticate', CHALLENGE);
}
