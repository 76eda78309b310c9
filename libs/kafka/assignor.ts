export interface Claim {
  readonly member: string;
  readonly topic: string;
  /** How many partitions the member believes there are. */
  readonly partitions: number;
  /** How many of the topic's own those stand for, if that is more. */
  readonly spreadOver?: number;
  readonly owned: readonly number[];
}

/** Shares partitions evenly and moves as few as it can, since a task that moves starts with an empty cache. */
export function assign(claims: readonly Claim[]): Map<string, number[]> {
  const result = new Map(claims.map(({ member }): [string, number[]] => [member, []]));
  for (const topic of new Set(claims.map((claim) => claim.topic))) {
    const peers = claims.filter((claim) => claim.topic === topic);
    const count = Math.max(...peers.map(({ partitions }) => partitions));
    const able = peers.filter(({ partitions }) => partitions === count).sort((a, b) => b.owned.length - a.owned.length);
    const share = (rank: number): number => Math.floor(count / able.length) + (rank < count % able.length ? 1 : 0);
    const free = new Set(Array.from({ length: count }, (_, partition) => partition));
    for (const wishes of [({ owned }: Claim) => owned, () => [...free]]) {
      for (const [rank, claim] of able.entries()) {
        const own = result.get(claim.member) as number[];
        for (const partition of wishes(claim))
          if (own.length < share(rank) && free.delete(partition)) own.push(partition);
      }
    }
  }
  return result;
}
