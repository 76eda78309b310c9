/**
 * How an input writes what can be written several ways. Each is given by an option, or learnt from the values that show
 * it.
 */
export interface Conventions {
  decimal?: '.' | ',';
  dateOrder?: 'dmy' | 'mdy';
  /** The zone of times that name none. The default is UTC, whatever the machine's zone. */
  readonly timeZone?: string;
}

/** A value that could be read two ways. It can be read once a convention is known. */
export class Ambiguous extends Error {}

/** Notes what a value shows, or throws if the input has been otherwise. */
export function learn<Name extends 'decimal' | 'dateOrder'>(
  conventions: Conventions,
  name: Name,
  shown: Conventions[Name],
  text: string,
): void {
  conventions[name] ??= shown;
  if (conventions[name] !== shown) {
    throw new Error(
      `"${text}" does not fit the input's ${name === 'decimal' ? 'decimal mark' : 'date order'}, which is "${conventions[name]}"`,
    );
  }
}
