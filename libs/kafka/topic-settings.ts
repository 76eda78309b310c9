/** What Headrace asks for its topics, what it makes do with, and what it cannot. */
import type { TopicSpec } from '../ports/log.js';
import { MAX_VALUE_BYTES } from '../values/limits.js';

type Kind = TopicSpec['kind'];
export type Settings = Readonly<Record<string, string | number>>;
/** From `--topic-config`, by `NAME` for every topic or `KIND:NAME` for one kind. */
export type TopicOverrides = Readonly<Record<string, string>>;

const MIB = 1024 * 1024;
const MINUTE = 60_000;

/** Each is the values to try, best first. If a cluster takes none, its own default stands. */
type Wishes = Readonly<Record<string, readonly (string | number)[]>>;

const COMMON: Wishes = {
  'max.message.bytes': [MAX_VALUE_BYTES + MIB, 8 * MIB, 4 * MIB, 2 * MIB],
  'message.timestamp.type': ['CreateTime'],
  // Output records carry event time, and retention by age would remove those of a backfill at once.
  'retention.ms': [-1],
};
/** Only closed segments are freed or compacted, and with the broker's defaults one stays open for a week. */
const INTERNAL: Wishes = {
  ...COMMON,
  'retention.bytes': [-1],
  'segment.bytes': [32 * MIB, 50 * MIB, 128 * MIB],
  'segment.ms': [10 * MINUTE, 240 * MINUTE],
};
const WISHES: Readonly<Record<Kind, Wishes>> = {
  frames: INTERNAL,
  changelog: { ...INTERNAL, 'delete.retention.ms': [60 * MINUTE], 'min.compaction.lag.ms': [0] },
  output: COMMON,
  table: COMMON,
};

/** The settings that are not given up: the kind's own, and the user's. */
export function requiredSettings(kind: Kind, overrides: TopicOverrides = {}): Settings {
  const entries = Object.entries(overrides);
  const forAll = entries.filter(([name]) => !name.includes(':'));
  const prefix = `${kind === 'table' ? 'output' : kind}:`;
  const forKind = entries.flatMap(([name, value]) =>
    name.startsWith(prefix) && !(kind === 'table' && name.endsWith(':cleanup.policy'))
      ? [[name.slice(prefix.length), value]]
      : [],
  );
  return {
    'cleanup.policy': kind === 'changelog' || kind === 'table' ? 'compact' : 'delete',
    ...Object.fromEntries([...forAll, ...forKind]),
  };
}

export function bestSettings(kind: Kind, overrides?: TopicOverrides): Settings {
  const best = Object.entries(WISHES[kind]).map(([name, [value]]) => [name, value]);
  return { ...Object.fromEntries(best), ...requiredSettings(kind, overrides) };
}

/** The best settings that `isAllowed`, given that the required ones are. */
export async function negotiate(
  kind: Kind,
  overrides: TopicOverrides | undefined,
  isAllowed: (settings: Settings) => Promise<boolean>,
): Promise<Settings> {
  let settings = requiredSettings(kind, overrides);
  for (const [name, values] of Object.entries(WISHES[kind])) {
    for (const value of values) {
      if (Object.hasOwn(settings, name)) break;
      const more = { ...settings, [name]: value };
      if (await isAllowed(more)) settings = more;
    }
  }
  return settings;
}

export interface Flaw {
  /** True if the job must not run so. */
  readonly fatal: boolean;
  readonly message: string;
}

/** What is wrong with the settings that an internal topic has. Retention that the user has asked for is no flaw. */
export function flawOf(
  { name, kind }: TopicSpec,
  config: ReadonlyMap<string, string>,
  overrides?: TopicOverrides,
): Flaw | undefined {
  const policy = config.get('cleanup.policy') ?? '';
  const limits = ['retention.ms', 'retention.bytes'].filter((limit) => Number(config.get(limit)) >= 0);
  const has = (setting: string): string => `${setting}=${config.get(setting)}`;
  if (kind === 'changelog' && policy.includes('delete')) {
    const harm = limits.length > 0 ? 'retention would remove state from it' : 'it may grow without bound';
    const message = `Topic ${name} has ${has('cleanup.policy')}, so ${harm}. Set cleanup.policy=compact.`;
    return limits.length === 0 && policy.includes('compact') ? undefined : { fatal: limits.length > 0, message };
  }
  if (kind !== 'frames') return undefined;
  if (policy.includes('compact'))
    return {
      fatal: true,
      message: `Topic ${name} has ${has('cleanup.policy')}, but frames have no keys. Set cleanup.policy=delete.`,
    };
  const unasked = limits.filter((limit) => !Object.hasOwn(requiredSettings(kind, overrides), limit));
  if (unasked.length === 0) return undefined;
  const harm = 'records are lost if its stage falls further behind than that';
  return { fatal: false, message: `Topic ${name} has ${unasked.map(has).join(' and ')}, so ${harm}. Set it to -1.` };
}
