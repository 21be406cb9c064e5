/** @template Item @param {Item[]} items @param {(item: Item) => number | null} read */
export function sum(items, read) {
  return items.reduce((total, item) => total + (read(item) ?? 0), 0);
}
