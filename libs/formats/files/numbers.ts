import { Ambiguous, type Conventions, learn } from '../conventions.js';

const INTEGER = /^[+-]?\d+$/;
/** Digits, perhaps in groups; then perhaps a fraction; then perhaps an exponent. */
const NUMBER = /^([+-]?)(\d{1,3}(?:([.,' \u00a0\u202f\u2019])\d{3})(?:\3\d{3})*|\d*)(?:([.,])(\d*))?([eE][+-]?\d+)?$/;

export function looksLikeNumber(text: string): boolean {
  return NUMBER.test(text.replace('\u2212', '-')) && /^[^eE]*\d/.test(text);
}

/**
 * A number in plain form, without thousands marks and with a decimal point. `1,234` and `1.234` can be
 * either; `usualMark` is the decimal mark to assume for them, where the file's separator suggests one.
 */
export function plainNumber(
  text: string,
  conventions: Conventions,
  whole: boolean,
  usualMark: '.' | undefined,
): string {
  if (INTEGER.test(text)) return text;
  if (!looksLikeNumber(text)) throw new Error(`"${text}" is not a number`);
  const [, sign, digits, group, point, fraction = '', exponent = ''] = NUMBER.exec(
    text.replace('\u2212', '-'),
  ) as RegExpExecArray;
  const ungrouped = `${sign}${digits.replace(/\D/g, '')}${point === undefined ? '' : `.${fraction}`}${exponent}`;
  if (point !== undefined && point === group) throw new Error(`"${text}" is not a number`);
  if (point !== undefined) learn(conventions, 'decimal', point as '.' | ',', text);
  if (point !== undefined || (group !== '.' && group !== ',')) return ungrouped;

  const otherMark = group === '.' ? ',' : '.';
  if (digits.length > 7 || (whole && !digits.endsWith('000') && digits[0] !== '0'))
    learn(conventions, 'decimal', otherMark, text);
  else if (digits[0] === '0' || exponent !== '') learn(conventions, 'decimal', group, text);
  const decimal = conventions.decimal ?? (group === usualMark ? usualMark : undefined);
  if (decimal === undefined) {
    throw new Ambiguous(
      `in "${text}", "${group}" could be a decimal mark or a thousands mark. Name the decimal mark with --decimal . or --decimal ,`,
    );
  }
  return decimal === group ? `${sign}${digits.replace(group, '.')}${exponent}` : ungrouped;
}
