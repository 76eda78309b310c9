/**
 * Nexmark's auction site, by its usual figures. Of 50 events, one is a person, three are auctions and the rest are bids,
 * with about 200, 500 and 100 bytes of data. Half of the bids go to a hot auction, and three quarters of bids and auctions
 * are by a hot person. The others are spread over the latest 100 auctions and 1,000 people.
 */
import { below, letters, pick, random, time } from './random.js';

const FIRST_ID = 1000;
const STATES = ['AZ', 'CA', 'ID', 'OR', 'WA', 'WY'];
const CITIES = ['Phoenix', 'Los Angeles', 'San Francisco', 'Boise', 'Portland', 'Bend', 'Redmond', 'Seattle', 'Kent'];
const CHANNELS = ['search', 'social', 'mail', 'app'];

const price = (i, salt) => Math.round(100 * 10 ** (6 * random(i, salt)));

/** Ids run a little ahead, so some are named before they exist. */
function among(last, active, hotShare, i, salt) {
  if (random(i, salt) < hotShare) return FIRST_ID + last - (last % 100);
  const count = Math.min(active, last + 1);
  return FIRST_ID + last + 1 - count + below(count + 10, i, salt + 1);
}

export function nexmarkEvent(i) {
  const [round, place, dateTime] = [Math.floor(i / 50), i % 50, time(i)];
  if (place === 0) {
    const person = {
      id: FIRST_ID + round,
      name: `${letters(5, i, 20)} ${letters(7, i, 22)}`,
      emailAddress: `${letters(7, i, 24)}@${letters(5, i, 26)}.example`,
      creditCard: [28, 29, 30, 31].map((salt) => 1000 + below(9000, i, salt)).join(' '),
      city: pick(CITIES, i, 32),
      state: pick(STATES, i, 33),
      dateTime,
      extra: letters(125, i, 34),
    };
    return { type: 0, person };
  }
  if (place <= 3) {
    const auction = {
      id: FIRST_ID + 3 * round + place - 1,
      itemName: letters(12, i, 36),
      description: letters(50, i, 38),
      initialBid: price(i, 40),
      reserve: price(i, 40) + price(i, 41),
      dateTime,
      expires: dateTime + 1 + below(333, i, 42),
      seller: among(round, 1000, 0.75, i, 43),
      category: 10 + below(5, i, 45),
      extra: letters(390, i, 46),
    };
    return { type: 1, auction };
  }
  const bid = {
    auction: among(3 * round + 2, 100, 0.5, i, 48),
    bidder: among(round, 1000, 0.75, i, 50),
    price: price(i, 52),
    channel: pick(CHANNELS, i, 53),
    url: `https://auctions.example/${letters(5, i, 54)}/${letters(5, i, 56)}/item.htm?query=1`,
    dateTime,
    extra: letters(68, i, 58),
  };
  return { type: 2, bid };
}

/** An auction's bids are in one partition, so that their order is the same for every engine. */
nexmarkEvent.keyOf = ({ person, auction, bid }) => (person ?? auction)?.id ?? bid.auction;
