/**
 * Asks for metadata. A broker that is cut off from the controller goes on answering with what it last knew, and one that
 * is starting may know nothing, so no one broker is believed. Two are asked, and one that the other does not list has
 * been shut out of the cluster.
 */
import { JobError } from '../errors/job-error.js';
import { type Address, nameOf } from './kafkajs.js';
import type { Metadata } from './requests/metadata.js';

/** A broker that has not answered by then is not waited for alone. */
const SLOW_MS = 500;

interface Opinion {
  readonly of: string;
  readonly metadata: Metadata;
}

export interface Survey {
  /** What the brokers that can be believed have said. */
  readonly opinions: readonly Metadata[];
  /** One of them. */
  readonly trusted: Address;
  /** False if a broker that is not alone in its cluster was the only one to answer. */
  readonly corroborated: boolean;
}

/** `candidates` are tried in their order, and then any other broker that a reply names. */
export function survey(candidates: readonly Address[], ask: (broker: Address) => Promise<Metadata>): Promise<Survey> {
  const addresses = new Map(candidates.map((address) => [nameOf(address), address]));
  const asked = new Set<string>();
  const opinions: Opinion[] = [];
  let waiting = 0;
  let failure: unknown;
  let timer: NodeJS.Timeout | undefined;
  let over = false;

  return new Promise<Survey>((resolve, reject) => {
    const askNext = (): void => {
      const next = [...addresses].find(([name]) => !asked.has(name));
      if (next === undefined || over) return;
      const [name, address] = next;
      asked.add(name);
      waiting++;
      clearTimeout(timer);
      timer = setTimeout(askNext, SLOW_MS);
      ask(address)
        .then((metadata) => {
          if (metadata.brokers.length === 0)
            throw new Error(`Kafka at ${name} is starting, and knows of no broker yet`);
          opinions.push({ of: name, metadata });
          for (const broker of metadata.brokers) addresses.set(nameOf(broker), broker);
        })
        .catch((error) => {
          if (error instanceof JobError) reject(error);
          failure ??= error;
        })
        .finally(() => {
          waiting--;
          proceed();
        });
    };
    const proceed = (): void => {
      const believed = believable(opinions);
      if (believed.length === 0 && waiting === 0) askNext();
      if (believed.length === 0 && waiting > 0) return;
      const best = believed.length > 0 ? believed : opinions.slice(0, 1);
      const trusted = addresses.get(best[0]?.of);
      if (trusted === undefined) reject(failure);
      else resolve({ opinions: best.map(({ metadata }) => metadata), trusted, corroborated: believed.length > 0 });
    };
    askNext();
  }).finally(() => {
    over = true;
    clearTimeout(timer);
  });
}

/**
 * The opinions that can be believed so far. Only those of brokers that were asked by their advertised addresses count, since
 * one from the command line may lead to any broker.
 */
function believable(opinions: readonly Opinion[]): Opinion[] {
  const lists = ({ metadata }: Opinion, name: string): boolean =>
    metadata.brokers.some((broker) => nameOf(broker) === name);
  const named = opinions.filter((opinion) => lists(opinion, opinion.of));
  const alone = named.filter(({ metadata }) => metadata.brokers.length === 1);
  if (named.length < 2) return alone;
  const support = (opinion: Opinion): number => named.filter((other) => lists(other, opinion.of)).length;
  const most = Math.max(...named.map(support));
  return named.filter((opinion) => support(opinion) === most);
}
