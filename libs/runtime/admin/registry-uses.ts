import { type Format, isRegistryFormat, type RegistryFormat, wireFormat } from '../../api/formats.js';
import { stepsOf, topicOrigin, topicSources } from '../../plan/plan.js';
import { outputTopic, sourceTopic } from '../layout/names.js';
import type { Site } from '../layout/site.js';

export interface RegistryUse {
  readonly format: RegistryFormat;
  /** Unless the format names another. */
  readonly subject: string;
  readonly writes: boolean;
}

/** The keys and values of a job's topics that have a Schema Registry format. */
export function registryUses(site: Pick<Site, 'plan' | 'app' | 'topics'>): RegistryUse[] {
  const uses = (topic: string, writes: boolean, value?: Format, key?: Format): RegistryUse[] =>
    Object.entries({ value, key }).flatMap(([part, format]) =>
      format && isRegistryFormat(format) ? [{ format, subject: `${topic}-${part}`, writes }] : [],
    );
  const read = topicSources(site.plan).flatMap((stage) => {
    const { format, keyFormat, select } = topicOrigin(stage);
    return uses(
      sourceTopic(site, stage.name),
      false,
      wireFormat(format),
      (select ?? stage.source?.table) && wireFormat(keyFormat),
    );
  });
  const written = site.plan.stages
    .flatMap((stage) => stepsOf(stage.root))
    .flatMap(({ node: { spec } }) =>
      spec.kind === 'sink' ? uses(outputTopic(site, spec.output), true, spec.format, spec.key && spec.keyFormat) : [],
    );
  return [...read, ...written];
}
