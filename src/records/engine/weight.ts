/** This much text takes about as long to check and to send as one item of a list. */
const CHARACTERS_PER_ITEM = 400;

/**
 * Roughly what a value costs in memory and time: its lists, their items, its objects, and its long text. A few bytes of
 * a file can make an item, so the file's size does not show this.
 */
export function weightOf(value: unknown): number {
  if (typeof value === 'string') return Math.floor(value.length / CHARACTERS_PER_ITEM);
  if (typeof value !== 'object' || value === null) return 0;
  const isList = Array.isArray(value);
  let weight = 1;
  for (const inner of isList ? value : Object.values(value)) weight += Math.max(weightOf(inner), Number(isList));
  return weight;
}
