export function showTime(time: number): string {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? String(time) : date.toISOString();
}

/** For a message about a record: the number that the job sees, and the date that it stands for. */
export function describeTime(time: number): string {
  const shown = showTime(time);
  return shown === String(time) ? shown : `${time} (${shown})`;
}
