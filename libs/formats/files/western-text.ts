/**
 * Any bytes can be read as Windows-1252, so the result has to be judged. Western words have their accents among plain
 * letters, in one case, with signs only around and between them. Other code pages give runs of both at random.
 */

const LETTERS = 'A-Za-zÀ-ÖØ-öø-ÿŠšŒœŽžŸ';
const EITHER_END = '–—…•·°×÷±µ€©\u00a0';
const FORM = new RegExp(
  `^[${EITHER_END}“‘„«‹»¡¿£¥¢§]{0,3}(?:[${LETTERS}]+(?:[${EITHER_END}’´”ªº®™\u00ad]{1,3}[${LETTERS}]+)*)?[${EITHER_END}”’“»›«®™ªº²³¹¼½¾‰´]{0,3}$`,
);
const WORD = new RegExp(`[${LETTERS}]+`, 'g');
const ODD_WORD = /^[^A-Za-z]{2,}$|[^A-Za-z]{4}|\p{Ll}(?![A-Z])\p{Lu}|\p{Lu}{2}(?![a-zß])\p{Ll}/u;
/** More than a word, and it is not Western whatever it is. */
const MAX_LENGTH = 100;

export function looksWestern(text: string): boolean {
  const tokens = (text.match(/[A-Za-z\u0080-\uffff]+/g) ?? []).filter((token) => /[^A-Za-z]/.test(token));
  const odd = tokens.filter(
    (token) => token.length > MAX_LENGTH || !FORM.test(token) || token.match(WORD)?.some((word) => ODD_WORD.test(word)),
  );
  return odd.length * 5 <= tokens.length;
}
