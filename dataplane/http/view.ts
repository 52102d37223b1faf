import { REDACTED } from '../../common/ops/log.ts';

type Item<Value> = Value extends readonly (infer Each)[] ? Item<Each> : NonNullable<Value>;
type Name<Value> = Value extends object ? keyof Value & string : never;
type Field<Value, Key> = Value extends object ? (Key extends keyof Value ? Item<Value[Key]> : never) : never;

/**
 * What `/config` may show of an object, or of each in a list: plain fields by name, and others with a
 * view of their own. Any other field is redacted. `origin` shows no more of a URL than that, as
 * credentials hide in its user, path and query alike.
 */
export type View<Value> = readonly (
  Name<Value> | { [Key in Name<Value>]?: View<Field<Value, Key>> | 'origin' }
)[];

export type AnyView = readonly (string | { [name: string]: AnyView | 'origin' | undefined })[];

export function redact(value: unknown, view: AnyView | 'origin' | 'plain' | undefined): unknown {
  if (value === undefined) return undefined;
  if (view === undefined) return REDACTED;
  if (Array.isArray(value)) return value.map((item) => redact(item, view));
  if (view === 'origin') {
    const url = URL.parse(String(value));
    return url?.protocol === 'http:' || url?.protocol === 'https:' ? url.origin : REDACTED;
  }
  if (typeof value !== 'object' || value === null) return view === 'plain' ? value : REDACTED;
  if (view === 'plain') return REDACTED;
  const views = new Map<string, AnyView | 'origin' | 'plain' | undefined>(
    view.flatMap((entry) =>
      Object.entries(typeof entry === 'string' ? { [entry]: 'plain' as const } : entry),
    ),
  );
  return Object.fromEntries(
    Object.entries(value).map(([name, field]) => [name, redact(field, views.get(name))]),
  );
}
