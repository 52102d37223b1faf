import type { HeaderEdits } from '../../../common/config/routes.ts';
import { type Headers, joinedHeader, removeHeader, setHeader } from '../../http/headers.ts';

function appendHeader(headers: Headers, name: string, value: string): void {
  const existing = name === 'set-cookie' ? undefined : joinedHeader(headers, name);
  if (existing === undefined) headers.push(name, value);
  else setHeader(headers, name, `${existing}${name === 'cookie' ? '; ' : ','}${value}`);
}

export function headerEditor({ set = [], add = [], remove = [] }: HeaderEdits): (headers: Headers) => void {
  return (headers) => {
    for (const name of remove) removeHeader(headers, name);
    for (const { name, value } of set) setHeader(headers, name, value);
    for (const { name, value } of add) appendHeader(headers, name, value);
  };
}
