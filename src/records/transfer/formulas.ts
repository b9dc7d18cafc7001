// A spreadsheet runs a cell that starts like a formula. An apostrophe in front keeps it text.

/** Text whose own apostrophes could be taken for that one gets another, so that every text reads back as it was. */
const NEEDS_APOSTROPHE = /^'*(?:$|[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** The empty text becomes a lone apostrophe, which says "no value" where an empty cell would mean "not given". */
export const escapeFormula = (text: string): string => (NEEDS_APOSTROPHE.test(text) ? `'${text}` : text);

export function unescapeFormula(cell: string): string {
  if (cell.startsWith("'") && NEEDS_APOSTROPHE.test(cell)) return cell.slice(1);
  // Other programs write ="007" to keep Excel from dropping the zeros.
  return cell.startsWith('="') ? (/^="([^"]+)"$/.exec(cell)?.[1] ?? cell) : cell;
}
