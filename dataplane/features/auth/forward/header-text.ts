const MAX_VALUE_LENGTH = 8192;

/** Everything but visible ASCII and inner spaces, and `%` so that two texts never encode alike. */
const UNSAFE = /[^ -$&-~]+|^ +|(?<! ) +$/g;
const PLAIN = /^[!-$&-~]*$/;

function percentEncoded(text: string): string {
  return PLAIN.test(text) ? text : text.replace(UNSAFE, (run) => encodeURIComponent(run));
}

function scalarText(value: unknown): string {
  return percentEncoded(typeof value === 'string' ? value : JSON.stringify(value));
}

/** A value as header text, or `undefined` if it is absent, empty, too long or not well-formed Unicode. */
export function headerText(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  try {
    const text = Array.isArray(value)
      ? value.map((item) => scalarText(item).replaceAll(',', '%2C')).join(',')
      : scalarText(value);
    return text === '' || text.length > MAX_VALUE_LENGTH ? undefined : text;
  } catch {
    return undefined;
  }
}
