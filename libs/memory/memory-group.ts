import type { GroupRequest, Membership } from '../ports/log.js';

/** Shares a topic's partitions among the members that know of the most. */
export class MemoryGroup {
  readonly members = new Map<GroupRequest, number[]>();

  join(request: GroupRequest): Membership {
    this.members.set(request, []);
    this.#rebalance();
    return {
      confirm: async (partition) => this.members.get(request)?.includes(partition) ?? false,
      leave: async () => this.expel(request),
    };
  }

  /** Removes a member without telling it, as a session timeout does. */
  expel(request: GroupRequest): void {
    if (this.members.delete(request)) this.#rebalance();
  }

  #rebalance(): void {
    const all = [...this.members.keys()];
    for (const member of all) {
      const peers = all.filter(({ topic }) => topic === member.topic);
      const able = peers.filter(({ partitions }) => peers.every((peer) => peer.partitions <= partitions));
      const partitions = Array.from({ length: member.partitions }, (_, p) => p).filter(
        (p) => able[p % able.length] === member,
      );
      this.members.set(member, partitions);
      // Later, so that a member hears nothing before `join` has returned.
      queueMicrotask(() => this.members.get(member) === partitions && member.assigned(partitions));
    }
  }
}
