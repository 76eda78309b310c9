/** What a shop's pages report: nested records of about 500 bytes, with optional fields and text outside ASCII. */
import avro from 'avsc';
import { below, letters, pick, random, time } from './random.js';

const USERS = 300_000;
const TITLES = [
  'Running shoes for the road',
  'Größe wählen – Damenjacke',
  '夏のセール 最大50%オフ',
  'Café "crème", 12 cups',
  'Garden chairs',
  'Gift cards',
];
const PLACES = [
  ['DE', 'München'],
  ['US', 'Portland'],
  ['JP', '東京'],
  ['BR', 'São Paulo'],
  ['GB', 'Leeds'],
];

function visit(i, user) {
  const [country, city] = pick(PLACES, user, 60);
  const sometimes = (share, salt, value) => (random(i, salt) < share ? value : undefined);
  return {
    id: `${letters(24, i, 61)}-${i}`,
    at: time(i),
    type: pick(['view', 'view', 'view', 'search', 'cart', 'order'], i, 63),
    user: { id: `user-${user}`, locale: `xx-${country}`, plan: sometimes(0.3, 64, 'plus') },
    page: {
      url: `https://shop.example/${letters(10, i, 65)}/${below(100_000, i, 67)}`,
      title: pick(TITLES, i, 68),
      referrer: sometimes(0.6, 69, `https://search.example/?q=${letters(14, i, 70)}`),
    },
    device: {
      os: pick(['Android 15', 'iOS 19', 'Windows 11', 'macOS 16'], user, 72),
      browser: pick(['Chrome 140', 'Safari 19', 'Firefox 143'], user, 73),
      screen: { width: 360 + below(1600, user, 74), height: 640 + below(800, user, 75) },
    },
    geo: sometimes(0.8, 76, {
      country,
      city,
      lat: below(900_000, user, 77) / 1e4,
      lon: below(1_800_000, user, 78) / 1e4,
    }),
    items: Array.from({ length: below(4, i, 79) }, (_, n) => ({
      sku: `sku-${below(50_000, i, 80 + n)}`,
      quantity: 1 + below(3, i, 84 + n),
      cents: 99 + below(20_000, i, 88 + n),
    })),
    tags: ['web', letters(8, i, 92)],
  };
}

export const visitEvent = (i) => visit(i, below(USERS, i, 94));
/** One user has a third of the records. */
export const skewedVisitEvent = (i) => visit(i, random(i, 95) < 1 / 3 ? 0 : below(USERS, i, 94));

const record = (name, fields) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});
const optional = (type) => ['null', type];

export const VISIT_SCHEMA = record('Visit', {
  id: 'string',
  at: 'long',
  type: 'string',
  user: record('User', { id: 'string', locale: 'string', plan: optional('string') }),
  page: record('Page', { url: 'string', title: 'string', referrer: optional('string') }),
  device: record('Device', {
    os: 'string',
    browser: 'string',
    screen: record('Screen', { width: 'int', height: 'int' }),
  }),
  geo: optional(record('Geo', { country: 'string', city: 'string', lat: 'double', lon: 'double' })),
  items: { type: 'array', items: record('Item', { sku: 'string', quantity: 'int', cents: 'int' }) },
  tags: { type: 'array', items: 'string' },
});

const type = avro.Type.forSchema(VISIT_SCHEMA);
const WITH_ID_1 = Buffer.of(0, 0, 0, 0, 1);

export function avroVisitEvent(i) {
  const event = visitEvent(i);
  event.user.plan ??= null;
  event.page.referrer ??= null;
  event.geo ??= null;
  return Buffer.concat([WITH_ID_1, type.toBuffer(event)]);
}
