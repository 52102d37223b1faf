import { REDACTED } from '../../common/ops/log.ts';

/** Gives what `/config` may show of a value. As a field's view, it applies to every item of a list. */
export type View<Value> = (value: Value) => unknown;

type Item<Value> = Value extends readonly (infer Each)[] ? Item<Each> : NonNullable<Value>;
type Name<Value> = Value extends object ? keyof Value & string : never;
type Field<Value, Key> = Value extends object ? (Key extends keyof Value ? Item<Value[Key]> : never) : never;
type Split<Text, By extends string> = Text extends `${infer Head}${By}${infer Rest}`
  ? Head | Split<Rest, By>
  : Text;
type Strays<Names, Value> = Exclude<Split<Split<Names, '\n'>, ' '>, Name<Value> | ''>;
type Checked<Names, Value> = [Strays<Names, Value>] extends [never]
  ? unknown
  : { noSuchField: Strays<Names, Value> };

const plain: View<unknown> = (value) => (typeof value === 'object' && value !== null ? REDACTED : value);

function through(view: View<never> | undefined, value: unknown): unknown {
  if (value === undefined) return undefined;
  if (view === undefined) return REDACTED;
  return Array.isArray(value) ? value.map((item) => through(view, item)) : view(value as never);
}

/**
 * Shows the named plain fields, and those with a view of their own. Any other field is redacted. A name
 * that `Value` does not have is a type error.
 */
export function fields<Value, Names extends string>(
  names: Names & NoInfer<Checked<Names, Value>>,
  nested?: NoInfer<{ [Key in Name<Value>]?: View<Field<Value, Key>> }>,
): View<Value> {
  const views = new Map(Object.entries<View<never> | undefined>(nested ?? {}));
  for (const name of names.split(/\s+/)) views.set(name, plain);
  return (value) => {
    if (typeof value !== 'object' || value === null) return REDACTED;
    return Object.fromEntries(
      Object.entries(value).map(([name, field]) => [name, through(views.get(name), field)]),
    );
  };
}

/** Credentials hide in a URL's user, path and query alike. */
export const origin: View<string> = (value) => {
  const url = URL.parse(String(value));
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url.origin : REDACTED;
};
