/** Decimals are text such as "12.50", which a number could not hold exactly. On the wire they are an integer and a scale. */

const MAX_SCALE = 1000;

/** `bytes` is the integer in two's complement, high byte first. */
export function decimalText(bytes: Uint8Array, scale: number): string {
  if (!(Math.abs(scale) <= MAX_SCALE) || bytes.length > MAX_SCALE) throw new Error('a decimal is too long');
  const unscaled = BigInt.asIntN(8 * bytes.length, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`));
  if (scale <= 0) return String(unscaled * 10n ** BigInt(-scale));
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** The integer of a decimal at `scale`, or else at its own. Undefined if it is none, or would lose a digit. */
export function unscaled(value: unknown, scale?: number): { integer: bigint; scale: number } | undefined {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) return undefined;
  const text = ['string', 'number', 'bigint'].includes(typeof value) ? String(value) : '';
  const [, whole, fraction = '', exponent = '0'] = /^(-?\d+)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const own = fraction.length - Number(exponent);
  const wanted = scale ?? Math.max(0, own);
  const [integer, factor] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(wanted - own))];
  if (wanted >= own) return { integer: integer * factor, scale: wanted };
  return integer % factor === 0n ? { integer: integer / factor, scale: wanted } : undefined;
}

/** In as few bytes as it needs, but at least `least`. */
export function twosComplement(integer: bigint, least = 1): Buffer {
  let size = least;
  while (BigInt.asIntN(8 * size, integer) !== integer) size++;
  return Buffer.from(
    BigInt.asUintN(8 * size, integer)
      .toString(16)
      .padStart(2 * size, '0'),
    'hex',
  );
}
