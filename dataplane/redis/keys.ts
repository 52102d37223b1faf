/** Raise the version whenever a key or a stored value changes shape, so that old and new pods never mix them. */
export const KEY_PREFIX = 'sluice:v1';
