// Checks of parsed JSON, for a proxy that cannot spare the memory of a schema library.

/**
 * Gives the rest of a sentence that starts with the value's name, such as `[0].port must be a number`,
 * or `undefined` if the value fits. `accepts` is never set: it makes the compiler refuse too narrow a check.
 */
export type Shape<Value> = ((value: unknown) => string | undefined) & { accepts?: (value: Value) => void };

type Fields<Value> = { [Name in keyof Required<Value>]: Shape<Value[Name]> };

function fitting<Value>(what: string, fits: (value: unknown) => boolean): Shape<Value> {
  return (value) => (fits(value) ? undefined : ` must be ${what}`);
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export const text: Shape<string> = fitting('a string', (value) => typeof value === 'string');
/** JSON spells NaN and Infinity `null`. Neither breaks a commit, so neither may hold up a whole Gateway. */
export const number: Shape<number> = fitting(
  'a number',
  (value) => typeof value === 'number' || value === null,
);
export const flag: Shape<boolean> = fitting('true or false', (value) => typeof value === 'boolean');
export const anyObject: Shape<object> = fitting('an object', isObject);

/** For a value that chooses code, which has no branch for an unknown one. */
export function oneOf<const Value>(...values: Value[]): Shape<Value> {
  return fitting(`one of ${values.join(', ')}`, (value) => values.includes(value as Value));
}

export function optional<Value>(shape: Shape<Value>): Shape<Value | undefined> {
  return (value) => (value === undefined ? undefined : shape(value));
}

export function list<Item>(item: Shape<Item>): Shape<Item[]> {
  return (value) => {
    if (!Array.isArray(value)) return ' must be a list';
    const index = value.findIndex((each) => item(each) !== undefined);
    return index < 0 ? undefined : `[${index}]${item(value[index])}`;
  };
}

export const texts: Shape<string[]> = list(text);
export const textsByName: Shape<Record<string, string>> = fitting(
  'an object of strings',
  (value) => isObject(value) && texts(Object.values(value)) === undefined,
);

/** Other fields pass, as a newer controller may add some. */
export function object<Value>(fields: Fields<NoInfer<Value>>): Shape<Value> {
  const shapes = Object.entries<Shape<never>>(fields);
  return (value) => {
    if (!isObject(value)) return ' must be an object';
    for (const [name, shape] of shapes) {
      const fault = shape(value[name]);
      if (fault !== undefined) return `.${name}${fault}`;
    }
    return undefined;
  };
}

/** An unknown `type` passes, for its reader to refuse. */
export function byType<Value extends { type: string }>(variants: {
  [Type in Value['type']]: Fields<Omit<Extract<Value, { type: Type }>, 'type'>>;
}): Shape<Value> {
  const typed = object<{ type: string }>({ type: text });
  const shapes = new Map(
    Object.entries<Fields<object>>(variants).map(([type, fields]) => [type, object<object>(fields)]),
  );
  return (value) => typed(value) ?? shapes.get((value as Value).type)?.(value);
}
