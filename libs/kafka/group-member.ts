import { JobError } from '../errors/job-error.js';
import type { GroupRequest, Membership } from '../ports/log.js';
import { Bell } from '../time/bell.js';
import { SystemClock } from '../time/clock.js';
import { assign, type Claim } from './assignor.js';
import type { Cluster } from './cluster.js';
import { Code, codeOf } from './kafka-error.js';
import { MemberAssignment, MemberMetadata } from './kafkajs.js';
import type { Link } from './link.js';
import { type Joined, joinGroup } from './requests/coordination.js';

/** Only a heartbeat tells us that a member has left, and its tasks wait until then. Most join just after we do. */
const HEARTBEAT_MS = { first: 50, most: 250 };
const RETRY_MS = 250;
const NAMING_MS = 2000;
const COMPLAIN_EVERY = 40;

/**
 * Membership of one consumer group. Tasks keep running through a rebalance: safety rests on fencing, and the group only
 * spreads them.
 */
export class GroupMember implements Membership {
  readonly #cluster: Cluster;
  readonly #request: GroupRequest;
  readonly #bell = new Bell(new SystemClock());
  #link: Link | undefined;
  #memberId = '';
  /** Undefined while this member has yet to join the group's current generation. */
  #generation: number | undefined;
  #owned: readonly number[] = [];
  #left = false;
  /** The request that asks for a member id. */
  #naming: Promise<unknown> = Promise.resolve();

  constructor(cluster: Cluster, request: GroupRequest) {
    this.#cluster = cluster;
    this.#request = request;
    void this.#run();
  }

  async confirm(partition: number): Promise<boolean> {
    if (this.#generation === undefined) return false;
    try {
      await this.#heartbeat();
      return this.#owned.includes(partition);
    } catch {
      this.#bell.ring();
      return false;
    }
  }

  async leave(): Promise<void> {
    const { group: groupId } = this.#request;
    this.#left = true;
    this.#bell.ring();
    // The coordinator would wait for a member that had been given an id and never heard it.
    await Promise.race([this.#naming, this.#cluster.pause(NAMING_MS)]).catch(() => {});
    this.#link?.close();
    if (this.#memberId === '') return;
    // If this fails, the group drops us when the session times out.
    await this.#cluster
      .coordinate({ kind: 'group', id: groupId }, (link) =>
        link.call(`leave group ${groupId}`, (broker) => broker.leaveGroup({ groupId, memberId: this.#memberId })),
      )
      .catch(() => {});
  }

  async #run(): Promise<void> {
    const slowest = Math.min(HEARTBEAT_MS.most, this.#cluster.options.sessionTimeout / 4);
    let rest = HEARTBEAT_MS.first;
    for (let failures = 0; !this.#left && !this.#cluster.closed; ) {
      try {
        if (this.#generation === undefined) {
          await this.#join();
          rest = HEARTBEAT_MS.first;
        } else {
          await this.#heartbeat();
          rest = Math.min(rest * 1.25, slowest);
        }
        failures = 0;
        await this.#bell.wait(Date.now() + rest);
      } catch (error) {
        if (this.#left || this.#mustRejoin(error)) continue;
        if (error instanceof JobError || ++failures % COMPLAIN_EVERY === 0) this.#request.failed(error);
        this.#link?.close();
        await this.#bell.wait(Date.now() + RETRY_MS);
      }
    }
  }

  #mustRejoin(error: unknown): boolean {
    const code = codeOf(error);
    if (code !== Code.rebalancing && code !== Code.illegalGeneration && code !== Code.unknownMember) return false;
    this.#generation = undefined;
    if (code === Code.unknownMember) {
      this.#memberId = '';
      this.#own([]);
    }
    return true;
  }

  async #coordinator(): Promise<Link> {
    if (this.#link === undefined || this.#link.dead) {
      const address = await this.#cluster.findCoordinator({ kind: 'group', id: this.#request.group });
      if (this.#left) throw new Error('the member has left');
      if (this.#link === undefined || this.#link.dead) this.#link = this.#cluster.ownLink(address);
    }
    return this.#link;
  }

  async #heartbeat(): Promise<void> {
    const member = {
      groupId: this.#request.group,
      memberId: this.#memberId,
      groupGenerationId: this.#generation as number,
    };
    const timeout = this.#cluster.options.sessionTimeout / 2;
    await (await this.#coordinator()).call(
      `keep us in group ${member.groupId}`,
      (broker) => broker.heartbeat(member),
      timeout,
    );
  }

  async #join(): Promise<void> {
    const { group: groupId, topic, partitions } = this.#request;
    const { sessionTimeout } = this.#cluster.options;
    const link = await this.#coordinator();
    const userData = Buffer.from(
      JSON.stringify({ partitions, owned: this.#owned, spreadOver: this.#request.spreadOver?.() }),
    );
    const metadata = MemberMetadata.encode({ version: 0, topics: [topic], userData });
    const patience = 2 * sessionTimeout + 10_000;
    const ask = async (): Promise<Joined> => {
      if (this.#left) throw new Error('the member has left');
      const joined = await link.send(joinGroup(groupId, this.#memberId, sessionTimeout, metadata), patience);
      this.#memberId = joined.memberId;
      return joined;
    };
    const first = ask();
    if (this.#memberId === '') this.#naming = first;
    let joined = await first;
    if (joined.generationId === undefined) joined = await ask();
    const { memberId, members, generationId = -1 } = joined;
    const sync = { groupId, memberId, generationId, groupAssignment: assignments(members) };
    const { memberAssignment } = await link.call(`sync group ${groupId}`, (broker) => broker.syncGroup(sync), patience);
    this.#generation = generationId;
    const given = MemberAssignment.decode(memberAssignment)?.assignment[topic] ?? [];
    this.#own(given.filter((partition) => partition < partitions));
  }

  #own(partitions: readonly number[]): void {
    this.#owned = partitions;
    if (!this.#left) this.#request.assigned(partitions);
  }
}

/** Only the group's leader is told the members. The format is the consumers' own, so that Kafka's tools can show it. */
function assignments(
  members: readonly { memberId: string; memberMetadata: Buffer }[],
): { memberId: string; memberAssignment: Buffer }[] {
  const claims = members.map(({ memberId, memberMetadata }): Claim => {
    const { topics, userData } = MemberMetadata.decode(memberMetadata);
    return { ...JSON.parse(userData.toString()), member: memberId, topic: topics[0] };
  });
  const shares = assign(claims);
  return claims.map(({ member, topic, partitions, spreadOver = 0 }) => {
    const own = new Set(shares.get(member));
    const all = Array.from({ length: Math.max(partitions, spreadOver) }, (_, partition) => partition);
    const assignment = { [topic]: all.filter((partition) => own.has(partition % partitions)) };
    return { memberId: member, memberAssignment: MemberAssignment.encode({ version: 0, assignment }) };
  });
}
