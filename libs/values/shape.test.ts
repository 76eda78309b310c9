import { expect, test } from 'vitest';
import { shapeFromText, shapeOf } from './shape.js';

test('the shapes that a growing object has had are let go by their size, and not by their number', () => {
  const small = { a: 1 };
  const [byNames, byText] = [shapeOf(small), shapeFromText('["a"]')];
  expect(shapeOf(small)).toBe(byNames);
  expect(shapeFromText('["a"]')).toBe(byText);
  const growing = {};
  for (let n = 0; n < 500; n++) {
    growing[`product-${n}`] = n;
    shapeFromText(shapeOf(growing).text);
  }
  expect(shapeOf(small)).not.toBe(byNames);
  expect(shapeFromText('["a"]')).not.toBe(byText);
});
