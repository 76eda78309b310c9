/** What a task tells its receivers besides records and watermarks. Its input keeps it current, and its targets send it. */
export class Notice {
  /** Covers all that the task has taken in. It goes before the next entry. */
  stamp = -Infinity;
  /** What follows from all that was read up to this stamp has been sent. It goes at the end of a commit. */
  confirmed = -Infinity;
  /**
   * In a stage without keys, how many tasks any sender forwards records to. They are the first ones, and the watermarks
   * that the others assign would never move.
   */
  fed: number | undefined;
}
